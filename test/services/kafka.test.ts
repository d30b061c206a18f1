import { createHook } from 'node:async_hooks';
import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { promisify } from 'node:util';
import { Producer } from '@platformatic/kafka';
import { ChatbeamError } from '../../model/errors.js';
import { Rejected, skip } from '../../model/outcome.js';
import { NOTIFICATIONS } from '../../model/notifications.js';
import { toRow } from '../../model/rows.js';
import { createNotifier } from '../../sinks/notify/index.js';
import { findSink, openPublisher } from '../../sinks/index.js';
import { createKafkaPublisher } from '../../sinks/kafka/index.js';
import { openKafka } from '../../sources/kafka/index.js';
import { startRelay } from '../support/kafka-relay.js';
import { createTopic, until } from '../support/kafka.js';
import { highestVersions, sinkContract } from '../support/sink-contract.js';
import { sourceContract } from '../support/source-contract.js';

// Jest cannot compile the client's ES modules, so Node loads them.
jest.mock('@platformatic/kafka', () => jest.requireActual('../support/native-kafka.js').kafka);
jest.setTimeout(180_000);

const {
  TEST_KAFKA_HOST: HOST,
  TEST_KAFKA_SECURE_HOST,
  TEST_KAFKA_CA_FILE,
  TEST_KAFKA_CLASSPATH,
} = process.env;
const { TEST_KAFKA_USERNAME, TEST_KAFKA_PASSWORD } = process.env;
const NOON = Date.UTC(2024, 3, 8, 12);

const cleanups = [];
afterEach(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
  for (const name of ['USERNAME', 'PASSWORD', 'PASSWORD_FILE']) delete process.env[`KAFKA_${name}`];
});

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const names = (count, from = 0) => Array.from({ length: count }, (_, index) => `m${from + index}`);
const chat = (count, from = 0) =>
  names(count, from).map((id) => ({ payload: '{"text":"hi"}', id, time: NOON }));

async function publish(url, publications) {
  const publisher = await openPublisher(url);
  try {
    return await publisher.publish(publications);
  } finally {
    await publisher.close();
  }
}

/** Reads all that it is given, and acknowledges only when told to. */
async function startReader(url, settings = {}) {
  const [chunks, items, warnings] = [[], [], []];
  const warn = (line) => void warnings.push(line);
  const source = await openKafka(url, { batchSize: 100_000, warn, fail: warn, ...settings });
  const reading = (async () => {
    for await (const chunk of source.read(new AbortController().signal)) {
      chunks.push(chunk);
      for (const item of chunk.items) items.push(item);
    }
  })().catch((error) => error);
  const close = () => source.close().then(() => reading);
  cleanups.push(close);
  let acknowledged = 0;
  return {
    chunks,
    items,
    warnings,
    reading,
    close,
    ids: () => items.map(({ id }) => id),
    async acknowledge() {
      while (acknowledged < chunks.length) await chunks[acknowledged++].acknowledge();
    },
  };
}

async function relayTo(host, settings?) {
  const relay = await startRelay(host, settings);
  cleanups.push(() => relay.close());
  return relay;
}

/** The highest version of each request, by the protocol's key for it. */
const OLD_BROKERS = {
  Redpanda: { 0: 7, 1: 11, 2: 4, 3: 7, 8: 8, 9: 7, 10: 3, 11: 6, 12: 4, 13: 4, 14: 4 },
  'Kafka 2.1': { 0: 7, 1: 10, 2: 4, 3: 7, 8: 6, 9: 5, 10: 2, 11: 3, 12: 2, 13: 2, 14: 2 },
};

async function topicAsStore() {
  const { url, input } = await createTopic(HOST, 1);
  const reader = await startReader(input, { keepPayloads: true });
  const rows = () =>
    reader.chunks.flatMap(({ payloads }) => payloads).map((data) => JSON.parse(String(data)));
  let reads = 0;
  return {
    createSink: () => findSink(url).create(url),
    // One partition keeps its order, so all that was written comes before this mark.
    async read() {
      const mark = ++reads;
      await publish(url, [{ payload: JSON.stringify({ text: 'end', mark }) }]);
      await until(() => rows().some((row) => row.mark === mark));
      return highestVersions(rows().filter((row) => !row.mark));
    },
    rejectedText: () => 'x'.repeat(2_000_000),
    close() {},
  };
}

(HOST ? describe : describe.skip)('Apache Kafka', () => {
  // The broker is shared, so kafka-crash.test.ts stages the outages.
  sinkContract('A topic', topicAsStore, { isTopic: true, hasNoOutage: true });

  sourceContract('A consumer group', async () => {
    const { url, input } = await createTopic(HOST, 1);
    return { input, add: (payload) => publish(url, [{ payload }]) };
  });

  test('reads what was published, and commits only what is acknowledged', async () => {
    const { url, input, committed } = await createTopic(HOST);
    expect(await publish(url, chat(500))).toEqual([]);
    const first = await startReader(input);
    await until(() => first.items.length === 500);
    expect(first.ids().sort()).toEqual(names(500).sort());
    expect(first.items[0]).toMatchObject({ text: 'hi', ts: NOON });
    await first.close();
    expect(await committed()).toEqual([0, 0, 0]);

    const second = await startReader(input);
    await until(() => second.items.length === 500);
    await second.acknowledge();
    await second.close();
    expect(sum(await committed())).toBe(500);
    expect(Math.min(...(await committed()))).toBeGreaterThan(100);

    await publish(url, chat(1, 500));
    const third = await startReader(input);
    await until(() => third.items.length > 0);
    expect(third.ids()).toEqual(['m500']);
    expect([first, second, third].flatMap(({ warnings }) => warnings)).toEqual([]);
  });

  test('names a record with no id by its place, and rejects a broken one', async () => {
    const { url, input, topic } = await createTopic(HOST, 1);
    const payloads = ['{"text":"same"}', '{"text":"same"}', '{"text":'];
    const start = Date.now();
    await publish(
      url,
      payloads.map((payload) => ({ payload })),
    );
    const { items, chunks } = await startReader(input, { keepPayloads: true });
    await until(() => items.length === 3);
    expect(items[0].id).toMatch(new RegExp(`^${topic}:\\w{8}:0:0$`));
    expect(items[1].id).toBe(items[0].id.replace(/0$/, '1'));
    expect(items[0].ts).toBeGreaterThanOrEqual(start);
    expect(items[2]).toBeInstanceOf(Rejected);
    expect(chunks.flatMap((chunk) => chunk.payloads.map(String))).toEqual(payloads);
  });

  test("reads Java's compressed batches and committed transactions, and skips a tombstone", async () => {
    const { input, topic, committed } = await createTopic(HOST, 1);
    const writer = join(__dirname, '../support/KafkaWriter.java');
    await promisify(execFile)('java', [
      '-XX:TieredStopAtLevel=1',
      '-cp',
      TEST_KAFKA_CLASSPATH,
      writer,
      HOST,
      topic,
    ]);
    const reader = await startReader(input);
    // Five records in transactions, their five markers, and the tombstone.
    await until(
      async () => reader.warnings.length || (await reader.acknowledge(), await committed())[0] === 5011,
    );
    expect(reader.warnings).toEqual([]);
    const compressed = ['none', 'gzip', 'snappy', 'lz4', 'zstd'].flatMap((codec) =>
      Array.from({ length: 1000 }, (_, index) => `${codec}-${index}`),
    );
    expect(reader.ids().slice(0, -1)).toEqual([...compressed, 'committed-1', 'committed-2']);
    expect(reader.items.at(-1)).toEqual(skip('tombstone'));
  });

  test("lists the records over a topic's limit, and publishes the rest once", async () => {
    const { url, input } = await createTopic(HOST, 2, { 'max.message.bytes': '3000' });
    const publications = chat(200);
    publications[7].payload = 'x'.repeat(4000);
    publications[150].payload = 'x'.repeat(17 * 1024 * 1024);
    expect(await publish(url, publications)).toEqual([
      { index: 7, reason: expect.stringContaining('max.message.bytes') },
      { index: 150, reason: expect.stringContaining('16 MiB') },
    ]);
    const reader = await startReader(input);
    await until(() => reader.items.length >= 198);
    expect(reader.ids().sort()).toEqual(
      names(200)
        .filter((id) => id !== 'm7' && id !== 'm150')
        .sort(),
    );
  });

  test('stops fetching, and stays in the group, while nothing is acknowledged', async () => {
    const { url, topic, committed, administer } = await createTopic(HOST, 1);
    const payload = JSON.stringify({ text: 'x'.repeat(2000) });
    await publish(
      url,
      chat(3000).map((publication) => ({ ...publication, payload })),
    );
    const reader = await startReader(`${url}?group=${topic}&session_timeout=3`, { batchSize: 10 });
    const members = async () => {
      const groups = await administer((admin) => admin.describeGroups({ groups: [topic] }));
      return [...groups.get(topic).members.keys()];
    };
    const before = await members();
    await until(() => reader.items.length > 0);
    await delay(7000);
    expect(reader.chunks).toHaveLength(1);
    expect(reader.items.length).toBeLessThan(600);
    expect(before).toHaveLength(1);
    expect(await members()).toEqual(before);
    await until(async () => (await reader.acknowledge(), await committed())[0] === 3000);
    expect(reader.ids()).toEqual(names(3000));
  });

  test('partitions with a backlog take turns', async () => {
    const { url, input } = await createTopic(HOST, 2);
    await publish(url, Array(3000).fill({ payload: JSON.stringify({ text: 'x'.repeat(2000) }) }));
    const reader = await startReader(input);
    await until(() => reader.items.length === 3000);
    const firstHalf = reader.ids().slice(0, 1500);
    expect(new Set(firstHalf.map((id) => id.split(':')[2]))).toEqual(new Set(['0', '1']));
  });

  test('a rebalance loses nothing, and commits nothing for a partition that has moved', async () => {
    const { url, input, committed } = await createTopic(HOST, 2);
    await publish(url, chat(400));
    const first = await startReader(input);
    await until(() => first.items.length === 400);
    const second = await startReader(input);
    await until(() => second.items.length > 0);
    const moved = second.items.length;

    await first.acknowledge();
    await until(async () => sum(await committed()) > 0);
    expect((await committed()).sort()).toEqual([0, 400 - moved]);
    // The partition that stayed was not read again.
    expect(first.items).toHaveLength(400);

    // The second leaves without acknowledging, so its share comes back.
    await second.close();
    await publish(url, chat(100, 400));
    await until(async () => (await first.acknowledge(), sum(await committed())) === 500);
    expect(first.items).toHaveLength(500 + moved);
    expect(new Set(first.ids())).toEqual(new Set(names(500)));
    expect([...first.warnings, ...second.warnings]).toEqual([]);
  });

  test('readers of different topics share a group, and find new partitions', async () => {
    const [one, other] = [await createTopic(HOST, 1), await createTopic(HOST, 1)];
    const readers = [
      await startReader(one.input),
      await startReader(one.input.replace(one.topic, other.topic)),
    ];
    const topics = [{ name: other.topic, count: 4, assignments: null }];
    await other.administer((admin) => admin.createPartitions({ topics }));
    await until(async () => {
      const metadata = await other.administer((admin) => admin.metadata({ topics: [other.topic] }));
      return metadata.topics.get(other.topic).partitionsCount === 4;
    });
    await publish(one.url, chat(30));
    await until(() => publish(other.url, chat(70, 30)));
    await until(() => readers[0].items.length >= 30 && new Set(readers[1].ids()).size >= 70);
    expect(new Set(readers[0].ids())).toEqual(new Set(names(30)));
    expect(new Set(readers[1].ids())).toEqual(new Set(names(70, 30)));
  });

  test('warns of records that were deleted unread, and goes on', async () => {
    const { url, input, topic, administer } = await createTopic(HOST, 1);
    await publish(url, chat(5));
    const first = await startReader(input);
    await until(() => first.items.length === 5);
    await first.acknowledge();
    await first.close();
    await publish(url, chat(5, 5));
    const topics = [{ name: topic, partitions: [{ partition: 0, offset: 8n }] }];
    await administer((admin) => admin.deleteRecords({ topics }));
    const second = await startReader(input);
    await until(() => second.items.length > 0);
    expect(second.ids()).toEqual(['m8', 'm9']);
    expect(second.warnings).toEqual([expect.stringMatching(/no longer has offset 5.*deleted unread/)]);
  });

  test('goes on from the end, without rereading, when its offset is past the end', async () => {
    const { url, input, topic, administer, committed } = await createTopic(HOST, 1);
    await publish(url, chat(5));
    const topics = [{ name: topic, partitionOffsets: [{ partition: 0, offset: 100n }] }];
    await administer((admin) => admin.alterConsumerGroupOffsets({ groupId: topic, topics }));
    const count = jest.fn();
    const reader = await startReader(input, { count });
    await until(async () => (await reader.acknowledge(), await committed())[0] === 5);
    await publish(url, chat(2, 5));
    await until(() => reader.items.length >= 2);
    expect(reader.ids()).toEqual(['m5', 'm6']);
    expect(reader.warnings).toEqual([expect.stringMatching(/ends before offset 100.*Going on from 5/)]);
    expect(count.mock.calls).toEqual([['offset resets']]);
  });

  test('waits while a broker does not know the topic in mid-run', async () => {
    const { url, topic } = await createTopic(HOST, 1);
    const relay = await relayTo(HOST);
    const relayed = `kafka://${relay.host}/${topic}?group=${topic}`;
    const count = jest.fn();
    const reader = await startReader(relayed, { count });
    relay.hiddenTopic = topic;
    await until(() => reader.warnings.length > 0);
    // An output reconnects like this after an outage.
    const output = createKafkaPublisher(relayed);
    cleanups.push(() => output.close());
    const error = await output.check().catch((caught) => caught);
    expect(error.message).toMatch(/Unknown topic/);
    expect(error).not.toBeInstanceOf(ChatbeamError);

    relay.hiddenTopic = undefined;
    await publish(url, chat(3));
    await until(() => reader.items.length >= 3);
    expect(reader.ids()).toEqual(names(3));
    expect(reader.warnings).toEqual([expect.stringMatching(/Unknown topic.*Trying again/)]);
    expect(count.mock.calls).toEqual([['reconnects']]);
  });

  test('reads a topic that is created again from its start, under new ids', async () => {
    const { url, input, topic, administer } = await createTopic(HOST, 3);
    const unkeyed = (count) => Array(count).fill({ payload: '{"text":"hi"}' });
    await publish(url, unkeyed(6));
    const reader = await startReader(input);
    await until(() => reader.items.length === 6);
    await administer((admin) => admin.deleteTopics({ topics: [topic] }));
    await until(() => administer((admin) => admin.createTopics({ topics: [topic], partitions: 1 })));
    await until(() => publish(url, unkeyed(4)));
    await until(() => reader.items.length >= 10);
    expect(new Set(reader.ids()).size).toBe(10);
  });

  test("moves on from a URL's first broker when that only hangs up", async () => {
    const { url, topic } = await createTopic(HOST, 1);
    const relay = await relayTo(HOST, { isTransparent: true });
    const both = `kafka://${relay.host},${HOST}/${topic}?group=${topic}`;
    const reader = await startReader(both);
    relay.hangUp();
    await until(() => reader.warnings.length > 0);
    await publish(both, chat(2));
    await publish(url, chat(1, 2));
    await until(() => reader.items.length >= 3);
    expect(reader.ids()).toEqual(names(3));
  });

  test.each(Object.entries(OLD_BROKERS))('needs only the request versions of %s', async (_, versions) => {
    const { topic, committed } = await createTopic(HOST, 2, { 'max.message.bytes': '3000' });
    const relay = await relayTo(HOST, { versions });
    const url = `kafka://${relay.host}/${topic}?group=${topic}&session_timeout=6`;
    const unpublished = await publish(url, [...chat(20), { payload: 'x'.repeat(4000) }]);
    expect(unpublished).toEqual([{ index: 20, reason: expect.stringContaining('max.message.bytes') }]);
    const reader = await startReader(url);
    await until(async () => (await reader.acknowledge(), sum(await committed())) === 20);
    await until(() => relay.used[12] !== undefined, 'a heartbeat');
    await reader.close();
    expect(reader.ids().sort()).toEqual(names(20).sort());
    expect(reader.warnings).toEqual([]);
    expect(relay.used).toEqual(versions);
  });

  test("takes the broker's time in a topic with LogAppendTime", async () => {
    const { input, topic } = await createTopic(HOST, 1, { 'message.timestamp.type': 'LogAppendTime' });
    const start = Date.now();
    const producer = new Producer({ clientId: 'test', bootstrapBrokers: [HOST] });
    cleanups.push(() => producer.close());
    const value = Buffer.from('{"text":"hi"}');
    await producer.send({ messages: [{ topic, value, timestamp: BigInt(NOON) }], acks: -1 });
    const { items } = await startReader(input);
    await until(() => items.length > 0);
    expect(items[0].ts).toBeGreaterThanOrEqual(start);
  });

  test('logs in again when a login expires', async () => {
    const { url, topic, committed } = await createTopic(HOST, 1);
    Object.assign(process.env, { KAFKA_USERNAME: TEST_KAFKA_USERNAME, KAFKA_PASSWORD: TEST_KAFKA_PASSWORD });
    const query = `sasl=scram-sha-512&ca=${TEST_KAFKA_CA_FILE}&group=${topic}`;
    const reader = await startReader(`kafka://${TEST_KAFKA_SECURE_HOST}/${topic}?${query}`);
    // The broker ends this mechanism's logins after 3 s.
    await delay(4000);
    await publish(url, chat(3));
    await until(async () => (await reader.acknowledge(), await committed())[0] === 3);
    expect(reader.ids()).toEqual(names(3));
  });

  test('leaves no re-authentication timer after a broker closes the connection', async () => {
    const { topic } = await createTopic(HOST, 1);
    const relay = await relayTo(TEST_KAFKA_SECURE_HOST, { isTransparent: true });
    Object.assign(process.env, { KAFKA_USERNAME: TEST_KAFKA_USERNAME, KAFKA_PASSWORD: TEST_KAFKA_PASSWORD });
    // Only the timers set while connecting count, since those of earlier tests end at any moment.
    const started = new Map();
    let isConnecting = true;
    const hook = createHook({
      init: (id, kind, _, timer) => isConnecting && kind === 'Timeout' && started.set(id, timer),
      destroy: (id) => started.delete(id),
    }).enable();
    cleanups.push(() => hook.disable());
    const timers = () => [...started.values()].filter((timer) => timer.hasRef()).length;
    const publisher = await openPublisher(
      `kafka://${relay.host}/${topic}?sasl=plain&ca=${TEST_KAFKA_CA_FILE}`,
    );
    cleanups.push(() => publisher.close());
    isConnecting = false;
    expect(timers()).toBeGreaterThan(0);
    relay.hangUp();
    await until(() => timers() === 0);
  });

  test('a topic that stays deleted stops its reader', async () => {
    const { url, topic, administer } = await createTopic(HOST, 1);
    const { reading } = await startReader(`${url}?group=${topic}&session_timeout=1`);
    await administer((admin) => admin.deleteTopics({ topics: [topic] }));
    expect(await reading).toMatchObject({
      name: 'ChatbeamError',
      message: expect.stringMatching(/no such topic/),
    });
  });

  test('a notification arrives as JSON', async () => {
    const { url, input } = await createTopic(HOST, 1);
    const notifier = createNotifier(url, { warn: jest.fn() });
    cleanups.push(() => notifier.close());
    await notifier.open();
    const alert = { alertName: 'viral', groupKey: 'moon', windowStart: NOON, windowEnd: NOON + 60_000 };
    const rest = { messages: 3, firedAt: NOON, tag: 't', key: 'k', sample: null };
    const row = { ...toRow(NOTIFICATIONS, { ...alert, ...rest }, 1), key: 'k' };
    expect(await notifier.write(NOTIFICATIONS, [row])).toEqual([]);
    const { chunks } = await startReader(input, { keepPayloads: true });
    await until(() => chunks.length > 0);
    expect(JSON.parse(chunks[0].payloads[0])).toMatchObject({ alert_name: 'viral', messages: 3, key: 'k' });
  });

  test.each(['plain', 'scram-sha-256', 'scram-sha-512'])('logs in with %s over TLS', async (mechanism) => {
    const { topic } = await createTopic(HOST, 1);
    const folder = mkdtempSync(join(tmpdir(), 'kafka-'));
    cleanups.push(() => rmSync(folder, { recursive: true }));
    process.env.KAFKA_USERNAME = TEST_KAFKA_USERNAME;
    process.env.KAFKA_PASSWORD_FILE = join(folder, 'password');
    writeFileSync(process.env.KAFKA_PASSWORD_FILE, `${TEST_KAFKA_PASSWORD}\r\n`);
    const url = `kafka://${TEST_KAFKA_SECURE_HOST}/${topic}?sasl=${mechanism}&ca=${TEST_KAFKA_CA_FILE}`;
    await publish(url, chat(3));
    const reader = await startReader(`${url}&group=${topic}`);
    await until(() => reader.items.length === 3);
    expect(reader.ids()).toEqual(names(3));
  });

  test.each([
    ['a missing topic', `${HOST}/missing`, /no such topic/],
    [
      'a wrong PLAIN password',
      `${TEST_KAFKA_SECURE_HOST}/t?sasl=plain&ca=${TEST_KAFKA_CA_FILE}`,
      /login was refused/,
    ],
    [
      'a wrong SCRAM password',
      `${TEST_KAFKA_SECURE_HOST}/t?sasl=scram-sha-512&ca=${TEST_KAFKA_CA_FILE}`,
      /login was refused/,
    ],
    ['an unknown authority', `${TEST_KAFKA_SECURE_HOST}/t?sasl=plain`, /TLS failed.*\?ca=FILE/],
    ['a login where none is taken', `${HOST}/t?sasl=plain&tls=false`, /takes no login/],
    ['no login where one is needed', `${TEST_KAFKA_SECURE_HOST}/t?ca=${TEST_KAFKA_CA_FILE}`, /\?sasl=/],
    ['no TLS where it is needed', `${TEST_KAFKA_SECURE_HOST}/t`, /\?tls=/],
    ['TLS where there is none', `${HOST}/t?tls=true`, /\?tls=/],
  ])('%s is one line', async (_, address, pattern) => {
    Object.assign(process.env, { KAFKA_USERNAME: TEST_KAFKA_USERNAME, KAFKA_PASSWORD: 'not-the-one' });
    for (const open of [startReader, openPublisher]) {
      const error = await open(`kafka://${address}`).catch((caught) => caught);
      expect(error).toBeInstanceOf(ChatbeamError);
      expect(error.message).toMatch(pattern);
      expect(error.message).not.toMatch(/\n|not-the-one/);
    }
  });
});
