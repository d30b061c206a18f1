import { randomUUID } from 'node:crypto';
import { PubSub } from '@google-cloud/pubsub';
import { PassThroughClient } from 'google-auth-library';
import { sleep } from '../../model/backoff.js';
import { openPublisher } from '../../sinks/index.js';
import { openPubSub } from '../../sources/pubsub/source.js';
import { until } from '../support/fake-pubsub.js';

const host = process.env.TEST_PUBSUB_HOST;
if (!host) throw new Error('This needs pstest. Run `npm run test:services`.');
process.env.PUBSUB_EMULATOR_HOST = host;

const admin = new PubSub({ projectId: 'chatbeam-test', authClient: new PassThroughClient() });
const opened = [];
afterEach(() => Promise.all(opened.splice(0).map((each) => each.close())));
afterAll(() => admin.close());

const closedLater = (closable) => (opened.push(closable), closable);
const ids = (count) => Array.from({ length: count }, (_, n) => `m${n}`);

/** A new subscription that holds `count` messages. */
async function filled(count, options = {}) {
  const [topic] = await admin.createTopic(`t-${randomUUID()}`);
  const [subscription] = await topic.createSubscription(`s-${randomUUID()}`, options);
  const publisher = closedLater(await openPublisher(`pubsub:${topic.name}`));
  await publisher.publish(
    ids(count).map((id) => ({ payload: '{"text":"hi 🦦"}', id, time: 1_700_000_000_123 })),
  );
  return { url: `pubsub:${subscription.name}`, subscription, publisher };
}

async function startReading(url, batchSize = 50_000) {
  const source = closedLater(await openPubSub(url, { batchSize, warn: () => {}, fail: () => {} }));
  const chunks = [];
  const ended = (async () => {
    for await (const chunk of source.read(new AbortController().signal)) chunks.push(chunk);
  })();
  ended.catch(() => {});
  return { source, chunks, ended, items: () => chunks.flatMap((chunk) => chunk.items) };
}

test.each([{}, { enableExactlyOnceDelivery: true }])(
  'what is published is read, and the next reader gets just what was not acknowledged: %j',
  async (options) => {
    const { url } = await filled(5000, { ackDeadlineSeconds: 600, ...options });
    const first = await startReading(url, 2500);
    await until(() => first.items().length >= 5000);
    expect(
      first
        .items()
        .map(({ id }) => id)
        .sort(),
    ).toEqual(ids(5000).sort());
    expect(first.items()[0]).toMatchObject({ text: 'hi 🦦', ts: 1_700_000_000_123 });

    const left = first.chunks.pop().items.map(({ id }) => id);
    for (const chunk of first.chunks) await chunk.acknowledge();
    await first.source.close();

    const second = await startReading(url);
    await until(() => second.items().length >= left.length);
    await sleep(700);
    expect(
      second
        .items()
        .map(({ id }) => id)
        .sort(),
    ).toEqual(left.sort());
  },
);

test('while nothing is acknowledged, it holds two batches, and holds them past the deadline', async () => {
  const { url } = await filled(6000, { ackDeadlineSeconds: 10 });
  const holder = await startReading(url, 1000);
  await until(() => holder.items().length >= 2000);
  await sleep(11_000);
  expect(holder.items()).toHaveLength(2000);

  const other = await startReading(url);
  await until(() => other.items().length >= 4000);
  await sleep(700);
  expect([...holder.items(), ...other.items()].map(({ id }) => id).sort()).toEqual(ids(6000).sort());
});

test('large messages are held within the limit on bytes, though the emulator limits no response', async () => {
  const { url, publisher } = await filled(0);
  await publisher.publish(
    Array(260).fill({ payload: Buffer.from(JSON.stringify({ text: 'x'.repeat(2 ** 20) })) }),
  );
  const reader = await startReading(url);
  await until(() => reader.items().length >= 128);
  await sleep(1500);
  expect(reader.items().length).toBeLessThanOrEqual(128 + 64);
});

test("a payload over the emulator's own limit is listed, and not tried for ever", async () => {
  const { publisher } = await filled(0);
  expect(await publisher.publish([{ payload: 'a' }, { payload: Buffer.alloc(5_000_000) }])).toEqual([
    { index: 1, reason: expect.stringContaining('larger than max') },
  ]);
});

test('a missing topic or subscription is named', async () => {
  await expect(openPublisher('pubsub:projects/chatbeam-test/topics/none')).rejects.toThrow('does not exist');
  await expect(startReading('pubsub:projects/chatbeam-test/subscriptions/none')).rejects.toThrow(
    'does not exist',
  );

  const { url, subscription } = await filled(0);
  const reader = await startReading(url);
  await subscription.delete();
  await expect(reader.ended).rejects.toThrow('does not exist');
});
