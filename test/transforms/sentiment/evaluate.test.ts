import { readLabelledFile } from '../../../sources/files/labelled-file.js';
import { evaluateProvider } from '../../../transforms/sentiment/evaluate.js';
import { command } from '../../support/command.js';
import { workspace } from '../../support/workspace.js';
import { startFake } from './harness.js';

const { file, folder } = workspace();

/** Each text is its own score, or the reason that it has none. */
const echo = {
  model: 'echo',
  threshold: 0.25,
  score: (passages) => passages.map(({ text }) => (Number.isNaN(Number(text)) ? text : Number(text))),
};
const examplesOf = (texts) =>
  Object.entries(texts).flatMap(([label, all]) => all.map((text) => ({ label, text: String(text) })));

test('counts each kind of mistake, lists the worst first, and leaves out what has no score', async () => {
  const examples = examplesOf({
    negative: [-0.9, -0.25, 0.1, 0.8, 'too long'],
    neutral: [0, -0.9],
    positive: [0.5, 0.2],
  });
  const result = await evaluateProvider(echo, examples, { mistakes: 3 });
  expect(result).toMatchObject({
    rows: 8,
    unscored: { 'too long': 1 },
    accuracy: 0.5,
    macroRecall: 0.5,
    macroF1: expect.closeTo((4 / 7 + 2 / 5 + 2 / 4) / 3),
    confusion: {
      negative: { negative: 2, neutral: 1, positive: 1 },
      neutral: { negative: 1, neutral: 1, positive: 0 },
      positive: { negative: 0, neutral: 1, positive: 1 },
    },
  });
  expect(result.mistakes.map(({ score }) => score)).toEqual([0.8, -0.9, 0.1]);
});

test('takes scores by their sign where the labels are negative and positive alone', async () => {
  const two = await evaluateProvider(echo, examplesOf({ negative: [-0.1], positive: [0.1] }));
  const one = await evaluateProvider(echo, examplesOf({ negative: [-0.1] }));
  expect([two.threshold, two.accuracy, one.threshold, one.accuracy]).toEqual([0, 1, 0.25, 0]);
});

test('gives no figures when nothing was scored', async () => {
  const signal = AbortSignal.abort();
  await expect(evaluateProvider(echo, examplesOf({ neutral: [0] }), { signal })).rejects.toThrow(
    'echo scored no row: stopped.',
  );
});

test('says which of two label columns was taken, and that JSON is not read', async () => {
  const warn = jest.fn();
  await readLabelledFile(file('two.csv', 'text,sentiment,label\nfine,positive,0\n'), {}, undefined, warn);
  expect(warn.mock.calls).toEqual([[expect.stringContaining('read with text=text, label=label.')]]);
  await expect(readLabelledFile(file('a.jsonl', '{"text": "fine", "label": 1}\n'))).rejects.toThrow(
    'it is JSON',
  );
});

test('the command prints its tables, and a text cannot move the cursor', async () => {
  file('mine.csv', 'text,label\nI love it,1\nawful,-1\nat six,0\n"great \u001b[2J\nplay",-1\nhm,spam\n');
  const { stdout, status } = await command(['evaluate', 'mine.csv', '--offline'], { cwd: folder });
  expect(stdout).toMatch(/^Scored 4 rows with \w+-linear-\d\.\nSkipped 1: unknown label/);
  expect(stdout).toMatch(/all rows +75\.0 +83\.3 +77\.8[^]*is negative +1 +0 +1\n/);
  expect(stdout).toMatch(/negative +0\.\d\d {2}great \\u001b\[2J\\nplay\n$/);
  expect(status).toBe(0);
});

test("the command stops at Google's cap, and fails since rows were left out", async () => {
  await startFake();
  const rows = Array.from({ length: 5 }, (_, n) => `round ${n} mood=0.5,positive\n`);
  file('paid.csv', `text,label\n${rows.join('')}`);
  const flags = '--sentiment google --sentiment-max-units 2 --sentiment-batching false --offline --json';
  const { stdout, stderr, status } = await command(['evaluate', 'paid.csv', ...flags.split(' ')], {
    cwd: folder,
    env: { LANGUAGE_EMULATOR_HOST: process.env.LANGUAGE_EMULATOR_HOST, METADATA_SERVER_DETECTION: 'none' },
  });
  expect(JSON.parse(stdout)).toMatchObject({
    model: 'google-language-v1',
    rows: 2,
    accuracy: 1,
    unscored: { 'spending cap': 3 },
    counters: { 'sentiment units': 2 },
  });
  expect([status, stderr]).toEqual([1, expect.stringContaining('leave out 3 unscored rows: spending cap')]);
});
