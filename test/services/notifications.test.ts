import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { notify } from '../../sinks/announce.js';
import { read } from '../../sources/read.js';
import { write } from '../../sinks/write.js';
import { alerts } from '../../transforms/alerts/index.js';
import { useFakePubSub } from '../support/fake-pubsub.js';
import { eventually, record, T0, workspace } from '../support/workspace.js';

const RULE = { name: 'busy', groupBy: ['channel'], length: 60, slide: 10, count: 3 };
const NOW = Math.floor(Date.now() / 60_000) * 60_000;

let server, url, received, status;

beforeEach(async () => {
  received = [];
  status = 200;
  server = createServer(async (request, response) => {
    const body = await json(request);
    if (status === 200) received.push(body);
    response.writeHead(status).end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  url = `http://127.0.0.1:${server.address().port}/hook`;
});
afterEach(() => server.close().closeAllConnections());

const announcing = (options) => (messages) => {
  const tagged = messages.apply(alerts({ rules: [RULE] }));
  tagged.apply(notify(url, options));
  return tagged;
};

/** A message every two seconds. */
const burst = (start, count, channel = 'otter') =>
  Array.from({ length: count }, (_, n) =>
    record(`${channel} ${start} ${n}`, `text ${n}`, { ts: start + n * 2000, channel }),
  );

test('files are a backfill, and give no notification unless asked', async () => {
  const store = workspace();
  await store.run(burst(NOW, 3), announcing());
  expect([await store.count('alerts'), received]).toEqual([6, []]);
});

test.each([1, 100])(
  'overlapping windows give one notification a burst, across a restart too (batches of %d)',
  async (batchSize) => {
    const store = workspace();
    const long = burst(T0, 20);
    await store.run(long.slice(0, 4), announcing({ backfill: true }), { batchSize });
    await store.run(
      [...long, ...burst(T0 + 600_000, 3), ...burst(T0, 3, 'heron')],
      announcing({ backfill: true }),
      { batchSize: batchSize * 5 },
    );
    const starts = received.map((one) => [one.group_key, Date.parse(one.window_start) - T0]);
    expect(starts.sort()).toEqual([
      ['heron', -50_000],
      ['otter', -50_000],
      ['otter', 550_000],
    ]);
    expect(received[0]).toMatchObject({ alert_name: 'busy', sample: expect.stringMatching(/^text/) });
  },
);

test('a notification that a webhook missed is sent by the next run', async () => {
  const store = workspace();
  status = 503;
  await expect(store.run(burst(T0, 3), announcing({ backfill: true }), { outputTimeout: 0 })).rejects.toThrow(
    '1 pending rows',
  );
  status = 200;
  await store.run([record('other', 'hi', { channel: 'heron' })], announcing());
  expect(received).toHaveLength(1);
});

describe('from a queue', () => {
  const fake = useFakePubSub();

  test('an alert is announced as soon as its count is reached, and an old one is not', async () => {
    const { topic, subscription } = fake;
    const stop = new AbortController();
    const store = workspace();
    const build = (root) => announcing()(root.apply(read(subscription.url))).apply(write());
    const run = store.runGraph(build, { signal: stop.signal, batchInterval: 10 });
    for (const one of [...burst(T0, 3), ...burst(NOW + 600_000, 3)]) topic.publish(JSON.stringify(one));
    await eventually(() => expect([received.length, subscription.unacked]).toEqual([1, 0]));
    stop.abort();
    await run;
    expect(received.map((one) => Date.parse(one.window_end) > Date.now())).toEqual([true]);
    expect(await store.count('alerts')).toBe(12);
  });
});
