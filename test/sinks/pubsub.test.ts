import { status } from '@grpc/grpc-js';
import { ChatbeamError } from '../../model/errors.js';
import { toJsonRow, toRow } from '../../model/rows.js';
import { DEAD_LETTERS, MESSAGES } from '../../model/tables.js';
import { createMessage } from '../../model/message.js';
import { reject } from '../../model/outcome.js';
import { findSink, openPublisher } from '../../sinks/index.js';
import { decodeRecord } from '../../sources/formats/record.js';
import { useFakePubSub } from '../support/fake-pubsub.js';

const opened = [];
afterEach(() => Promise.all(opened.splice(0).map((each) => each.close())));
const fake = useFakePubSub();

const closedLater = (closable) => (opened.push(closable), closable);
const failureOf = (promise) =>
  promise.then(
    () => 'no failure',
    (error) => error,
  );
const published = () => fake.topic.messages.map(({ data, attributes }) => [String(data), { ...attributes }]);

describe('the publisher', () => {
  const open = async (url = fake.topic.url) => closedLater(await openPublisher(url));

  test('sends payloads as they are, with an id and a time', async () => {
    const publisher = await open();
    const bytes = new Uint8Array([0, 255, 254]);
    await publisher.publish([{ payload: 'é🦦', id: 'a', time: 1_700_000_000_123 }, { payload: bytes }]);
    expect(published()[0]).toEqual(['é🦦', { id: 'a', ts: '1700000000123' }]);
    expect([...fake.topic.messages[1].data]).toEqual([...bytes]);
  });

  test("keeps within Pub/Sub's limits on a request, in few of them", async () => {
    const publisher = await open();
    expect(await publisher.publish(Array.from({ length: 2500 }, (_, n) => ({ payload: `${n}` })))).toEqual(
      [],
    );
    expect(fake.server.calls.Publish).toBe(3);
    expect(new Set(published().map(([, { id }]) => id)).size).toBe(2500);
    expect(new Set(published().map(([payload]) => payload)).size).toBe(2500);

    const largest = { payload: Buffer.alloc(6_998_000), id: 'i'.repeat(1024), time: Date.now() };
    expect(await publisher.publish([{ payload: 'x'.repeat(5000) }, largest])).toEqual([]);
    expect(fake.topic.messages).toHaveLength(2502);
  });

  test('lists what Pub/Sub would not take, and sends the rest', async () => {
    const publisher = await open();
    const unpublished = await publisher.publish([
      { payload: Buffer.alloc(7_000_000) },
      { payload: 'long id', id: 'é'.repeat(513) },
      { payload: '' },
    ]);
    expect(unpublished).toEqual([
      { index: 0, reason: expect.stringContaining('7 MB') },
      { index: 2, reason: 'it is empty' },
    ]);
    expect(published()).toEqual([['long id', { id: expect.stringMatching(/^[\da-f]{32}$/) }]]);
  });

  test('needs no more than the publisher role', async () => {
    fake.server.denied.add('GetTopic');
    await (await open()).publish([{ payload: 'a' }]);
    expect(published()).toEqual([['a', { id: expect.any(String) }]]);

    const missing = await open(`${fake.topic.url}2`);
    const error = await failureOf(missing.publish([{ payload: 'a' }]));
    expect(error).toBeInstanceOf(ChatbeamError);
    expect(error.message).toContain('topics/chat2 does not exist');
  });

  test('tells an outage from a missing permission', async () => {
    const publisher = await open();
    fake.server.failNext('Publish', { code: status.RESOURCE_EXHAUSTED, details: 'Quota exceeded.' });
    const outage = await failureOf(publisher.publish([{ payload: 'a' }]));
    expect(outage.message).toContain('Quota exceeded');
    expect(outage).not.toBeInstanceOf(ChatbeamError);

    fake.server.denied.add('Publish');
    const denial = await failureOf(publisher.publish([{ payload: 'a' }]));
    expect(denial).toBeInstanceOf(ChatbeamError);
    expect(denial.message).toContain('roles/pubsub.publisher');
  });

  test.each([
    ['pubsub:projects/chatbeam-test/topics/other', /topics\/other does not exist/],
    ['pubsub:projects/chatbeam-test/subscriptions/chat', /names a subscription, where a topic is needed/],
    ['amqp://mira:secret@127.0.0.1/chat', /^Cannot publish to "amqp:"\. Name a topic/],
  ])('refuses %s', async (url, line) => {
    const error = await failureOf(open(url));
    expect(error).toBeInstanceOf(ChatbeamError);
    expect(error.message).toMatch(line);
  });

  test('names an emulator that is out of reach', async () => {
    fake.server.setDown(true);
    const error = await failureOf(open());
    expect(error).toBeInstanceOf(ChatbeamError);
    expect(error.message).toMatch(/^Cannot reach the Pub\/Sub emulator .* unset PUBSUB_EMULATOR_HOST\.$/);
  });
});

describe('a topic as an output', () => {
  const layout = { messages: MESSAGES, tables: [MESSAGES, DEAD_LETTERS], windowSeconds: 60 };
  const create = () => closedLater(findSink(fake.topic.url).create(fake.topic.url));
  const fields = { platform: 'twitch', id: 'm1', ts: 1_700_000_000_123, channel: 'otter', username: 'mira' };
  const row = (text, id = 'm1') => toRow(MESSAGES, createMessage({ ...fields, id, text }), 7);

  test('publishes messages as JSON that reads back, and no other table', async () => {
    const sink = create();
    await sink.open(layout);
    const { letter } = reject({ key: 'k', stage: 'decode', reason: 'bad', payload: '{' });
    expect(await sink.write(DEAD_LETTERS, [toRow(DEAD_LETTERS, letter, 6)])).toEqual([]);
    expect(await sink.write(MESSAGES, [row('say "hi"')])).toEqual([]);

    expect(published()).toHaveLength(1);
    const [[payload, attributes]] = published();
    expect(JSON.parse(payload)).toEqual(toJsonRow(MESSAGES, row('say "hi"')));
    expect(attributes).toEqual({ id: 'm1', ts: '1700000000123' });
    expect(decodeRecord(payload, { source: 'test', deliveryId: '1', time: 0 })).toMatchObject([
      { ...fields, text: 'say "hi"' },
    ]);
  });

  test('refuses an oversized row alone', async () => {
    const sink = create();
    await sink.open(layout);
    const refusals = await sink.write(MESSAGES, [
      row('a'),
      row('x'.repeat(10_000_000), 'big'),
      row('b', 'm2'),
    ]);
    expect(refusals).toEqual([{ key: 'twitch:big', reason: expect.stringContaining('7 MB') }]);
    expect(published().map(([, { id }]) => id)).toEqual(['m1', 'm2']);
  });

  test('can be opened again after an outage', async () => {
    const sink = create();
    fake.server.setDown(true);
    const outage = await failureOf(sink.open(layout));
    expect(outage.message).toContain('Cannot reach');
    expect(outage).not.toBeInstanceOf(ChatbeamError);
    fake.server.setDown(false);
    await sink.open(layout);
    await sink.write(MESSAGES, [row('a')]);
    expect(published()).toHaveLength(1);
  });
});
