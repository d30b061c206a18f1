import fc from 'fast-check';
import { toRow } from '../../../model/rows.js';
import { MESSAGES } from '../../../model/tables.js';
import { expectToSurviveQueue, read, save } from './harness.js';
import { SAMPLES } from './samples.js';

// `npm run fuzz` sets these, for a long run from a new seed.
const { FUZZ_SECONDS, FUZZ_SEED = '11' } = process.env;
const milliseconds = (Number(FUZZ_SECONDS) * 1000) / Object.keys(SAMPLES).length;
const length = FUZZ_SECONDS ? { numRuns: 1e9, interruptAfterTimeLimit: milliseconds } : { numRuns: 12 };

const piece = fc.oneof(
  fc.constantFrom(
    ...'"\\,;:[]{}#@- \n\r\t09é😀',
    '',
    '""',
    'null',
    '[]',
    '{}',
    '1e999',
    '-1',
    '9'.repeat(20),
    '\0',
  ),
  fc.string({ maxLength: 4 }),
);
const edits = fc.array(fc.tuple(fc.noBias(fc.nat(9999)), fc.nat(12), piece), { minLength: 1, maxLength: 4 });
const options = fc.constantFrom(
  {},
  { timezone: 'America/New_York', start: '2023-11-05', dateOrder: 'dmy', channel: 'seal' },
);

test.each(Object.entries(SAMPLES))(
  'damaged %s gives rows that can be stored and published, or a remedy',
  (_, [name, content]) =>
    fc.assert(
      fc.asyncProperty(edits, options, async (changes, given) => {
        const bytes = changes.reduce((all, [place, cut, put]) => {
          const at = place % (all.length + 1);
          return Buffer.concat([all.subarray(0, at), Buffer.from(put), all.subarray(at + cut)]);
        }, Buffer.from(content));
        const result = await read(save(bytes, name), given);
        for (const failure of result.failures) expect(failure).toMatch(/Give .*--|docs\/formats.md|Export /);
        for (const item of result.items) if ('id' in item) expect(toRow(MESSAGES, item, 1).id).not.toBe('');
        expectToSurviveQueue(result);
      }),
      { seed: Number(FUZZ_SEED), ...length },
    ),
  60_000 + (milliseconds || 0),
);
