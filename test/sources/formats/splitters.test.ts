import fc from 'fast-check';
import { jsonDocument } from '../../../sources/formats/json-document.js';
import { lines } from '../../../sources/formats/lines.js';

function split(format, text, size) {
  const records = [];
  const splitter = format.open((record, line) => records.push([record.toString(), line]), 'file');
  const bytes = Buffer.from(text);
  for (let at = 0; at < bytes.length; at += size) splitter.write(bytes.subarray(at, at + size));
  return { isCut: splitter.end(), records };
}

const blockSize = fc.integer({ min: 1, max: 40 });

test('lines and their numbers do not depend on where blocks end', () => {
  fc.assert(
    fc.property(
      fc.string({ unit: fc.constantFrom(...'ab é😀\ufffd\r\n'), maxLength: 60 }),
      blockSize,
      (text, size) => {
        const expected = text.split(/\r\n|\r|\n/).map((line, index) => [line, index + 1]);
        expect(split(lines, text, size).records).toEqual(expected.filter(([line]) => line.trim()));
      },
    ),
    { seed: 5, numRuns: 300 },
  );
});

test("a list's items come out whole, however it is wrapped, indented or cut into blocks", () => {
  const items = fc.array(fc.oneof(fc.dictionary(fc.string(), fc.jsonValue()), fc.integer()), {
    maxLength: 5,
  });
  fc.assert(
    fc.property(items, fc.boolean(), fc.nat(2), blockSize, (list, isWrapped, indent, size) => {
      const text = JSON.stringify(
        isWrapped ? { error: null, messages: list, more: [{}] } : list,
        null,
        indent,
      );
      const { records, isCut } = split(jsonDocument, text, size);
      expect(JSON.stringify(records.map(([record]) => JSON.parse(record)))).toBe(JSON.stringify(list));
      expect(isCut).toBe(false);
    }),
    { seed: 6, numRuns: 300 },
  );
});

test('an item that lost a quote or a brace spoils only itself', () => {
  const { records } = split(jsonDocument, '[\r\n{"text":"a},\r\n{"text":"b",\r\n{"text":"c"}\r\n]', 7);
  expect(records.map(([record, line]) => [record.trim(), line])).toEqual([
    ['{"text":"a},', 2],
    ['{"text":"b",', 3],
    ['{"text":"c"}', 4],
  ]);
});
