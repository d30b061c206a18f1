import { status } from '@grpc/grpc-js';
import { sleep } from '../../model/backoff.js';
import { ChatbeamError } from '../../model/errors.js';
import { createMessage } from '../../model/message.js';
import { reject, skip } from '../../model/outcome.js';
import { GAPS, put } from '../../model/tables.js';
import { publish } from '../../runners/publish.js';
import { openPublisher } from '../../sinks/index.js';
import { decodeRecord } from '../../sources/formats/record.js';
import { openPubSub } from '../../sources/pubsub/source.js';
import { until, useFakePubSub } from '../support/fake-pubsub.js';

const fake = useFakePubSub();
const UNAVAILABLE = { code: status.UNAVAILABLE, details: 'Try again.' };

const message = (id) => createMessage({ id, ts: 1000, text: id });
const chunkOf = (ids, more = {}) => ({ items: ids.map(message), payloads: ids, bytes: 10, ...more });
const sourceOf = (read, bounded = true) => ({ name: 'test', bounded, read, close: async () => {} });
const listed = (...chunks) =>
  sourceOf(async function* () {
    yield* chunks;
  });
/** Gives its chunks, and then waits to be stopped. */
const live = (...chunks) =>
  sourceOf(async function* (signal) {
    yield* chunks;
    await sleep(60_000, signal);
  }, false);
const payloads = () => fake.topic.messages.map(({ data }) => String(data));

async function run(sources, options = {}) {
  const publisher = await openPublisher(fake.topic.url);
  try {
    return await publish(sources, publisher, { signal: new AbortController().signal, ...options });
  } finally {
    await publisher.close();
  }
}

test('a source that keeps no payloads has its items published so that they decode the same', async () => {
  const bad = reject({ key: 'letter', stage: 'decode', reason: 'bad', payload: '{"cut' });
  await run([listed({ items: [message('a'), skip('ping'), bad] })]);
  expect(payloads()).toEqual([expect.any(String), '{"cut']);
  expect(decodeRecord(payloads()[0], { source: 'test' })).toEqual([message('a')]);
});

test('forwards every payload once, whatever it turned out to be', async () => {
  const bad = reject({ key: 'letter', stage: 'decode', reason: 'bad', payload: 'cut short' });
  const items = [message('a'), bad, skip('ping'), skip('ping'), message('b'), message('c')];
  const chunk = {
    items,
    payloads: ['A', 'whole bad record', 'PING', 'three', null, null],
    bytes: 9,
    progress: 40,
  };
  const onProgress = jest.fn();
  const summary = await run([listed(chunk), listed(chunkOf(['d'], { progress: 2 }))], { onProgress });

  expect(summary).toEqual({ read: 7, published: 4, rejected: 1, skipped: 2 });
  expect(fake.topic.messages.map(({ data, attributes }) => [String(data), { ...attributes }])).toEqual([
    ['A', { id: 'a', ts: '1000' }],
    ['whole bad record', { id: 'letter' }],
    ['PING', { id: expect.any(String) }],
    ['three', { id: 'b', ts: '1000' }],
    ['d', { id: 'd', ts: '1000' }],
  ]);
  expect(onProgress).toHaveBeenLastCalledWith({ read: 7, done: 42 });
});

test('forwards gaps, uncounted, in a form that decodes to them again, and never an erasure', async () => {
  const gap = put(GAPS, { platform: 'twitch', channel: 'a', startedAt: 1, endedAt: 2, reason: 'lost' });
  const effects = [{ erase: { users: ['bo'] } }, gap];
  const summary = await run([listed({ items: [], bytes: 0, effects }, chunkOf(['a']))]);
  expect(summary).toEqual({ read: 1, published: 1, rejected: 0, skipped: 0 });
  const events = payloads().filter((payload) => payload !== 'a');
  const envelope = { source: 'test', deliveryId: '1', time: 0 };
  expect(events.flatMap((event) => decodeRecord(event, envelope))).toEqual([{ reason: 'gap', effect: gap }]);
});

test('counts and names a record that the topic cannot take', async () => {
  const warn = jest.fn();
  const chunk = chunkOf(['big', 'covered', 'small'], { payloads: [Buffer.alloc(10_000_000), null, 'small'] });
  expect(await run([listed(chunk)], { warn })).toEqual({ read: 3, published: 1, rejected: 2, skipped: 0 });
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/cannot take the record "big".*7 MB/)]]);
});

test('waits an outage out, and acknowledges in order once the topic has the records', async () => {
  fake.server.failNext('Publish', UNAVAILABLE, UNAVAILABLE);
  const acknowledged = [];
  const chunks = ['a', 'b', 'c'].map((id) =>
    chunkOf([id], { acknowledge: async () => acknowledged.push([id, payloads().includes(id)]) }),
  );
  const warn = jest.fn();
  expect(await run([listed(...chunks)], { warn })).toMatchObject({ published: 3 });
  expect(acknowledged).toEqual(['a', 'b', 'c'].map((id) => [id, true]));
  expect(warn).toHaveBeenCalledTimes(1);
});

test('stops reading during an outage, and gives up with nothing acknowledged', async () => {
  fake.server.failNext('Publish', ...Array(50).fill(UNAVAILABLE));
  const acknowledge = jest.fn();
  let chunks = 0;
  const endless = sourceOf(async function* (signal) {
    while (!signal.aborted) yield chunkOf([`${chunks++}`], { bytes: 1024 * 1024, acknowledge });
  });
  const outcome = run([endless], { outageTimeout: 50 });
  await expect(outcome).rejects.toThrow(ChatbeamError);
  await expect(outcome).rejects.toThrow('were not published');
  expect(chunks).toBeLessThan(20);
  expect(acknowledge).not.toHaveBeenCalled();
});

test('sends many small chunks in few requests', async () => {
  await run([listed(...Array.from({ length: 500 }, (_, n) => chunkOf([`${n}`])))]);
  expect(payloads()).toEqual(Array.from({ length: 500 }, (_, n) => `${n}`));
  expect(fake.server.calls.Publish).toBeLessThan(5);
});

test('reads live inputs side by side, and publishes what was read when it is stopped', async () => {
  const stop = new AbortController();
  const lastWord = sourceOf(async function* (signal) {
    await sleep(60_000, signal);
    yield chunkOf(['last']);
  }, false);
  const sources = [lastWord, live(chunkOf(['a'])), live(chunkOf(['b'])), listed(chunkOf(['c']))];
  const outcome = run(sources, { signal: stop.signal });
  await until(() => payloads().length === 3);
  stop.abort();
  expect(await outcome).toMatchObject({ read: 4, published: 4 });
  expect(payloads().sort()).toEqual(['a', 'b', 'c', 'last']);
});

test('a failing input stops the others, after what was read is published', async () => {
  const failing = sourceOf(async function* () {
    yield chunkOf(['a']);
    throw new ChatbeamError('The input is gone.');
  });
  await expect(run([failing, live()])).rejects.toThrow('The input is gone.');
  expect(payloads()).toEqual(['a']);
});

test('a missing permission stops live inputs', async () => {
  fake.server.denied.add('Publish');
  await expect(run([live(chunkOf(['a']))])).rejects.toThrow('roles/pubsub.publisher');
});

test('moves a subscription to a topic, naming an id-less payload by its first delivery', async () => {
  const origin = fake.server.createTopic('origin');
  const subscription = fake.server.createSubscription(origin, 'origin');
  const messageId = origin.publish('{"text":"hi"}', {}, 5000);
  const context = { batchSize: 100, keepPayloads: true, warn: () => {}, fail: () => {} };
  const source = await openPubSub(subscription.url, context);
  const stop = new AbortController();
  await run([source], { signal: stop.signal, onProgress: () => stop.abort() });
  await source.close();
  expect(fake.topic.messages).toMatchObject([{ attributes: { id: messageId, ts: '5000' } }]);
  expect(subscription.acked).toBe(1);
});
