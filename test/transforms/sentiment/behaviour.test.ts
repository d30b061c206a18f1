import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scoreSentiment } from '../../../transforms/sentiment/index.js';
import { labelOf } from '../../../transforms/sentiment/provider.js';
import { casesOf, HELD_OUT, TUNING } from './behaviour-cases.js';

const CASES = [...casesOf(TUNING), ...casesOf(HELD_OUT)];

/** What the built-in model still gets wrong. Any other mistake fails the test. */
const KNOWN_MISSES = [
  "I can't praise them enough",
  'no problems so far',
  "I don't hate it",
  'it never crashes',
  'I was not disappointed',
  'he looked nervous but played brilliantly',
  'two hours at the gate and no information',
  'thanks for breaking my guitar',
  'thank you for ignoring my messages',
  'good evening, I have now been waiting for six hours',
  'with respect, this service is poor',
  "I'd be grateful if someone finally answered me",
  'which map is the worst for snipers?',
  'who thought this garbage was okay?',
];

test.each(Object.keys(TUNING))('the built-in model reads %s', (wanted) => {
  const misses = CASES.filter(
    ({ kind, label, text }) => kind === wanted && labelOf(scoreSentiment(text), 0.25) !== label,
  );
  expect(misses.filter(({ text }) => !KNOWN_MISSES.includes(text))).toEqual([]);
});

test("no case is one of the project's own training lines", () => {
  const source = readFileSync(join(__dirname, '../../../tools/sentiment/own-lines.mjs'), 'utf8');
  const bare = (text) => text.toLowerCase().replace(/[^a-z\d]/g, '');
  const lines = new Set(source.split(/[|\n`]/).map(bare));
  expect(lines).toContain(bare('nice shot'));
  expect(CASES.filter(({ text }) => lines.has(bare(text)))).toEqual([]);
});
