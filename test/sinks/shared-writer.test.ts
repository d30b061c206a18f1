import '../../beam/sdk.js';
import { Worker } from '../../beam/worker/worker.js';
import { ChatbeamError } from '../../model/errors.js';
import { createMessage } from '../../model/message.js';
import { toRow } from '../../model/rows.js';
import { MESSAGES } from '../../model/tables.js';
import { writeTo } from '../../sinks/sink-steps.js';
import { defineSink } from '../../sinks/sink.js';
import { startFakeRunner, until } from '../support/fake-fn-runner.js';

let runner, worker, calls, versions, onWrite;

defineSink({
  scheme: 'watched',
  usage: 'watched:',
  create: () => ({
    name: 'watched',
    open: async () => void calls.push('open'),
    async write(_, rows) {
      calls.push(rows.length);
      await onWrite();
      versions.push(...rows.map(({ version }) => version));
    },
    close: async () => void calls.push('close'),
  }),
});

const change = (id) => {
  const message = createMessage({ platform: 'twitch', id: String(id), ts: 1000, text: 'hi' });
  return { table: MESSAGES.name, row: toRow(MESSAGES, message, 0) };
};

beforeEach(async () => {
  [calls, versions, onWrite] = [[], [], () => {}];
  runner = await startFakeRunner(function writing(changes) {
    changes.pipeline.context.components.pcollections[changes.getId()].isBounded = 1;
    writeTo({ url: 'watched:', columns: {}, tables: [] })(changes);
    return changes;
  });
  worker = new Worker('worker 1', runner.address, { warn() {} });
});
afterEach(async () => {
  await worker.stop();
  runner.stop();
});

test('concurrent bundles share one sink, which opens for the first row and takes one call at a time', async () => {
  await runner.runBundle();
  expect(calls).toEqual([]);

  let answer;
  const answered = new Promise((resolve) => (answer = resolve));
  onWrite = () => answered;
  const first = runner.runBundle([change(0)]);
  await until(() => calls.length === 2);
  const others = Array.from({ length: 11 }, () => runner.startBundle());
  for (const [at, bundle] of others.entries()) await bundle.send([change(at + 1)], true);
  // Data arrives in order, so the others wait for the sink by the time that this one ends.
  await runner.runBundle();
  answer();
  const results = await Promise.all([first, ...others.map(({ result }) => result)]);
  await worker.stop();

  expect(results.map(({ error }) => error).join('')).toBe('');
  expect(calls).toEqual(['open', 1, 11, 'close']);
  expect(versions).toEqual([...new Set(versions)].sort((a, b) => a - b));
});

test('a failed write fails its bundle, and the next one gets a new sink', async () => {
  onWrite = () => Promise.reject(new ChatbeamError('The table is gone.'));
  expect((await runner.runBundle([change(0)])).error).toBe('The table is gone.');
  onWrite = () => {};
  expect((await runner.runBundle([change(0)])).error).toBe('');
  expect(calls).toEqual(['open', 1, 'close', 'open', 1]);
});
