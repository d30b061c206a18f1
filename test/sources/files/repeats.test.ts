import fc from 'fast-check';
import { RepeatNamer } from '../../../sources/files/repeats.js';

const log = fc.array(fc.tuple(fc.nat(8), fc.constantFrom('a', 'b', 'c')), { maxLength: 80, size: 'max' });

function names(lines, generationSize) {
  const namer = new RepeatNamer(generationSize);
  return lines.map(([time, text]) => namer.name(time, time, text));
}

test('no two lines share a name, however little is remembered', () => {
  fc.assert(
    fc.property(log, fc.integer({ min: 1, max: 6 }), (lines, size) => {
      expect(new Set(names(lines, size)).size).toBe(lines.length);
    }),
    { seed: 7 },
  );
});

test('forgetting changes no name in a log that is in order', () => {
  fc.assert(
    fc.property(log, (lines) => {
      const sorted = lines.toSorted((a, b) => a[0] - b[0]);
      expect(names(sorted, 4)).toEqual(names(sorted, 1000));
    }),
    { seed: 8 },
  );
});
