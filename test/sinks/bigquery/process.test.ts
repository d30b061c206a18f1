import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { startFakeBigQuery } from '../../support/fake-bigquery.js';

const DIST = join(__dirname, '../../../dist');

/** Starts a streamed write and two load jobs, one too large for any socket's buffer, and closes on a signal. */
const WRITER = `
const { createBigQuerySink } = require('./sinks/bigquery/index.js');
const { toRow } = require('./model/rows.js');
const { createLayout } = require('./model/tables.js');
const layout = createLayout();
const row = (ts, text) => toRow(layout.messages, { id: 'a', kind: 'message', ts, text }, 1);
const sinks = [0, 1, 2].map(() => createBigQuerySink(process.argv[1], { warn() {} }));
process.once('SIGUSR2', () => sinks.forEach((sink) => sink.close()));
(async () => {
  for (const sink of sinks) await sink.open(layout);
  const rows = [row(Date.now(), 'hi'), row(0, 'hi'), row(0, 'x'.repeat(30e6))];
  const results = await Promise.allSettled(sinks.map((sink, i) => sink.write(layout.messages, [rows[i]])));
  console.log(results.map(({ reason }) => reason?.message).join('\\n'));
})();`;

test('closing lets the process exit while a silent server holds its calls', async () => {
  const fake = await startFakeBigQuery();
  const options = { cwd: DIST, env: { ...process.env, ...fake.env }, timeout: 40_000 };
  const running = promisify(execFile)(process.execPath, ['-e', WRITER, fake.url], options);
  let held = 0;
  fake.faults.silent = (call) => {
    if (!/^APPEND|^POST \/upload/.test(call)) return false;
    if (++held === 3) running.child.kill('SIGUSR2');
    return true;
  };
  const { stdout, stderr } = await running.finally(() => fake.close());
  expect(stdout.trim().split('\n')).toEqual(Array(3).fill(expect.stringContaining('is closed')));
  expect(stderr).toBe('');
});
