import { startDashboard } from '../../dashboard/index.js';
import { COUNTER_INTERVAL } from '../../runners/direct/counter-log.js';
import { Inbox } from '../../runners/direct/inbox.js';
import { client } from '../dashboard/api/fixture.js';
import { message } from '../support/stock-runner.js';
import { record, workspace } from '../support/workspace.js';
import { read } from '../../sources/read.js';
import { write } from '../../sinks/write.js';

afterEach(() => jest.useRealTimers());

test("Health gives a live run the same totals as the run's summary", async () => {
  const space = workspace();
  const input = space.file('chat.jsonl', [
    record(1),
    record(2, 'drop'),
    '{"a',
    '{"b',
    '{"c',
    record(3, 'hi', { ts: 'soon' }),
  ]);
  const summary = await space.runGraph(
    (root) =>
      root
        .apply(read(input, { follow: true }))
        .flatMap((one) => (one.text === 'drop' ? [] : [one]))
        .apply(write([])),
    { untilIdle: 300, batchInterval: 10 },
  );
  expect(summary).toMatchObject({ read: 6, rejected: 4, skipped: 1 });
  const dashboard = await startDashboard({ db: space.db, port: 0 });
  const { runs } = await client(() => dashboard.url)
    .get('health')
    .finally(dashboard.close);
  expect(runs).toMatchObject([{ rejected: 4, skipped: 1, counters: { read: 6, stored: 1 } }]);
});

test('one empty batch follows when live input falls quiet, so that the last counts are stored', async () => {
  jest.useFakeTimers();
  const source = {
    name: 'quiet',
    bounded: false,
    async *read(signal) {
      yield { items: [message('hi')], bytes: 1 };
      await new Promise((resolve) => signal.addEventListener('abort', resolve));
    },
    async close() {},
  };
  const inbox = new Inbox([source], { batchSize: 10, batchInterval: 100 }, () => false);
  const sizes = [];
  const reading = (async () => {
    for await (const batch of inbox) sizes.push(batch.length);
  })();
  await jest.advanceTimersByTimeAsync(COUNTER_INTERVAL - 1000);
  expect(sizes).toEqual([1]);
  await jest.advanceTimersByTimeAsync(5 * COUNTER_INTERVAL);
  inbox.stop();
  await reading;
  expect(sizes).toEqual([1, 0]);
});
