import { randomBytes } from 'node:crypto';
import os from 'node:os';
import { setTimeout as delay } from 'node:timers/promises';
import { MongoClient } from 'mongodb';
import { ChatbeamError } from '../../model/errors.js';
import { createLayout, MESSAGES } from '../../model/tables.js';
import { createMongoSink } from '../../sinks/mongodb/index.js';
import { startRelay } from '../support/relay.js';
import { failureOf, messageRow, sinkContract } from '../support/sink-contract.js';

const SERVER = process.env.TEST_MONGODB_URL;
if (!SERVER) throw new Error('These tests need MongoDB. Run them with `npm run test:services`.');
const { host, port } = new URL(SERVER);

const admin = new MongoClient(SERVER, { runtimeAdapters: { os } });
afterAll(() => admin.close());

let db, messages, relay;
const sinks = [];
beforeEach(async () => {
  db = admin.db(`test_${randomBytes(4).toString('hex')}`);
  messages = db.collection('messages');
  relay = await startRelay(Number(port));
});
afterEach(async () => {
  await Promise.all(sinks.splice(0).map((sink) => sink.close()));
  await relay.close();
  await db.dropDatabase();
});

const create = (at = host) =>
  createMongoSink(`mongodb://${at}/${db.databaseName}?serverSelectionTimeoutMS=2000`, { warn() {} });

async function open(at = host) {
  const sink = create(at);
  sinks.push(sink);
  await sink.open(createLayout());
  return sink;
}

sinkContract('MongoDB', async () => ({
  createSink: () => create(relay.host),
  async read({ view }) {
    const documents = await db.collection(view).find().toArray();
    return documents.map(({ _id, ...fields }) => JSON.parse(JSON.stringify({ key: _id, ...fields })));
  },
  setDown: relay.setDown,
  async rejectedText() {
    await db.command({ collMod: 'messages', validator: { text: { $ne: 'refused' } } });
    return 'refused';
  },
  close() {},
}));

test('documents have real dates, steady types and indexes, and are journaled', async () => {
  const sink = await open();
  await db.command({ profile: 2 });
  await sink.write(MESSAGES, [messageRow('a', { bits: 1, sentiment: 1 })]);
  const typed = { ts: { $type: 'date' }, bits: { $type: 'long' }, sentiment: { $type: 'double' } };
  expect(await messages.countDocuments({ _id: 'twitch:a', ...typed })).toBe(1);
  expect((await messages.indexes()).map(({ name }) => name)).toEqual(
    expect.arrayContaining(['ts_1', 'channel_1_ts_1', 'username_1_ts_1', 'user_id_1_ts_1']),
  );
  const { command } = await db.collection('system.profile').findOne({ op: 'insert' });
  expect(command.writeConcern).toMatchObject({ w: 'majority', j: true });
});

test('writers that race over the same keys leave the highest version of each', async () => {
  const writers = await Promise.all([0, 1, 2, 3].map(() => open()));
  const batches = writers.map((_, writer) =>
    Array.from({ length: 1000 }, (_, id) => messageRow(id, { text: `from ${writer}` })),
  );
  const refusals = await Promise.all(writers.map((sink, writer) => sink.write(MESSAGES, batches[writer])));
  expect(refusals.flat()).toEqual([]);
  expect(await messages.distinct('text')).toEqual(['from 3']);
  expect(await messages.countDocuments()).toBe(1000);
});

test("a document that is too large, or breaks the user's own unique index, is refused alone", async () => {
  await messages.createIndex({ ts: 1 }, { unique: true, name: 'mine' });
  const rows = [{ ts: 1 }, { ts: 1 }, { ts: 2, text: 'x'.repeat(17e6) }, { ts: 3 }];
  const refusals = await (
    await open()
  ).write(
    MESSAGES,
    rows.map((fields, id) => messageRow(id, fields)),
  );
  expect(refusals).toEqual([
    { key: 'twitch:2', reason: expect.stringContaining('16 MiB') },
    { key: 'twitch:1', reason: expect.stringContaining('index: mine') },
  ]);
  expect(await messages.distinct('id')).toEqual(['0', '3']);
});

test("another program's collection, or a wrong password, stops the output", async () => {
  await messages.insertOne({ username: 'ann' });
  const errors = [await failureOf(open), await failureOf(() => open(`ann:hush@${host}`))];
  expect(errors).toEqual([expect.any(ChatbeamError), expect.any(ChatbeamError)]);
  expect(errors[0].message).toMatch(/"messages" that chatbeam did not fill/);
  expect(errors[1].message).toMatch(/Authentication failed.*authSource/);
  expect(errors[1].message).not.toContain('hush');
  expect(await messages.indexes()).toHaveLength(1);
});

test('a server that is down at first is an outage, and closing ends a write that gets no answer', async () => {
  relay.setDown(true);
  expect(await failureOf(() => open(relay.host))).not.toBeInstanceOf(ChatbeamError);
  relay.setDown(false);
  const [sink] = sinks;
  await sink.open(createLayout());
  relay.silence();
  const failure = failureOf(() => sink.write(MESSAGES, [messageRow('a')]));
  while (relay.held === 0) await delay(5);
  await sink.close();
  expect(await failure).not.toBeInstanceOf(ChatbeamError);
});
