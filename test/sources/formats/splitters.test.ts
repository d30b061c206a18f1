import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { RowReader } from '../../../sources/formats/csv-rows.js';
import { splitDocument } from '../../../sources/formats/json-document.js';
import { JsonScanner } from '../../../sources/formats/json-scanner.js';
import { LineSplitter } from '../../../sources/formats/lines.js';

const lines = (found) => new LineSplitter(found);
const scan = (found) =>
  new JsonScanner({ selects: (path) => path === 'list.*', onValue: (_, bytes, line) => found(bytes, line) });

function split(open, text, size) {
  const records = [];
  const splitter = open((record, line) => records.push([record.toString(), line]));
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
      const { records, isCut } = split(splitDocument, text, size);
      expect(JSON.stringify(records.map(([record]) => JSON.parse(record)))).toBe(JSON.stringify(list));
      expect(isCut).toBe(false);
    }),
    { seed: 6, numRuns: 300 },
  );
});

test.each([
  ['a list', splitDocument, '', ''],
  ['a list within an object', scan, '{"list":', '}'],
])('an item of %s that lost a quote or a brace spoils only itself', (_, open, before, after) => {
  const { records } = split(
    open,
    `${before}[\r\n{"text":"a},\r\n{"text":"b",\r\n{"text":"c"}\r\n]${after}`,
    7,
  );
  expect(records.map(([record, line]) => [record.trim(), line])).toEqual([
    ['{"text":"a},', 2],
    ['{"text":"b",', 3],
    ['{"text":"c"}', 4],
  ]);
});

test('a wrapper that lost its brace does not hide the next one', () => {
  const { records } = split(splitDocument, '{"messages":["a"]\n{"messages":["b"]}', 7);
  expect(records.map(([record]) => record)).toEqual(['a', 'b']);
});

test('the scanner finds wanted values among any others, wherever blocks end', () => {
  const awkward = fc.string({ unit: fc.constantFrom(...'a"\\{[]},:é') });
  const value = fc.oneof(fc.jsonValue({ maxDepth: 2 }), awkward);
  const wanted = fc.array(fc.oneof(fc.dictionary(awkward, value), awkward), { maxLength: 4 });
  fc.assert(
    fc.property(fc.dictionary(awkward, value), wanted, fc.nat(2), blockSize, (others, list, indent, size) => {
      const text = JSON.stringify({ ...others, list, after: { list: [others] } }, null, indent);
      const { records, isCut } = split(scan, text, size);
      expect(records.map(([record]) => JSON.stringify(JSON.parse(record)))).toEqual(
        list.map((item) => JSON.stringify(item)),
      );
      expect(isCut).toBe(false);
    }),
    { seed: 9, numRuns: 300 },
  );
});

describe('rows', () => {
  const text = fc.string({ unit: fc.constantFrom(...'a,;" \né'), maxLength: 12 });

  function rowsOf(content) {
    const rows = [];
    const reader = new RowReader(',', (row) => rows.push(row));
    content.split('\n').forEach((line, index) => reader.add(line, index + 1));
    reader.end((cells) => cells.length > 1);
    return rows;
  }

  test('sound CSV is read as csv-parse reads it', () => {
    const cell = fc
      .tuple(text, fc.boolean())
      .map(([value, always]) =>
        always || /[",\n]/.test(value) ? `"${value.replaceAll('"', '""')}"` : value,
      );
    fc.assert(
      fc.property(fc.array(fc.tuple(cell, cell, cell), { minLength: 1 }), (table) => {
        const content = table.join('\n');
        expect(rowsOf(content).map(({ cells }) => cells)).toEqual(parse(content));
      }),
      { seed: 10, numRuns: 300 },
    );
  });

  test('every line of any text ends in exactly one row', () => {
    fc.assert(
      fc.property(fc.array(text), (parts) => {
        expect(
          rowsOf(parts.join(''))
            .map((row) => row.text)
            .join('\n'),
        ).toBe(parts.join(''));
      }),
      { seed: 11, numRuns: 300 },
    );
  });
});
