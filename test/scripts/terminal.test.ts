import { formatSummary } from '../../scripts/output/summary.js';
import { call } from '../support/call-command.js';
import { record, workspace } from '../support/workspace.js';

const TEXT = 'a\u001b[2J\u009b1m\u202e\rb\u007f';
const isSafe = (output) => !/[^\n -~]/.test(output);

test('chat is escaped on a terminal, and exact in a pipe', async () => {
  const store = workspace();
  await store.run([record(1, TEXT)]);
  const query = async (format, isTTY) =>
    (await call(['query', 'SELECT text FROM messages', '--format', format], { cwd: store.folder, isTTY }))
      .stdout;

  expect(await query('csv', false)).toBe(`text\n"${TEXT}"\n`);
  expect(await query('csv', true)).toBe('text\n"a\\u001b[2J\\u009b1m\\u202e\\rb\\u007f"\n');
  expect(await query('json', false)).toBe(`[\n${JSON.stringify({ text: TEXT })}\n]\n`);
  const json = await query('json', true);
  expect(isSafe(json)).toBe(true);
  expect(JSON.parse(json)).toEqual([{ text: TEXT }]);
});

test("the other commands' results are escaped on a terminal too", async () => {
  const store = workspace();
  store.file('chat.jsonl', [record(1, 'hi', { user: 'mi\u009b2jra' })]);
  const { stdout } = await call(['run', 'chat.jsonl', '--offline', '--json'], {
    cwd: store.folder,
    isTTY: true,
  });
  expect(isSafe(stdout)).toBe(true);
  expect(JSON.parse(stdout).overview.chatters[0].name).toBe('mi\u009b2jra');
});

test('a mean score that rounds to zero has no sign', async () => {
  const summary = await workspace().run([record(1, 'hi')]);
  const shown = (average) => {
    const sentiment = { average, positive: 1, neutral: 0, negative: 1 };
    return /(\S+) on average/.exec(
      formatSummary({ ...summary, overview: { ...summary.overview, sentiment } }),
    )[1];
  };
  expect([-0.004, -0, 0.004, -0.006, -1].map(shown)).toEqual(['0.00', '0.00', '0.00', '-0.01', '-1.00']);
});
