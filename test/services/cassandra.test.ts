import { randomBytes } from 'node:crypto';
import { Client } from 'cassandra-driver';
import { ChatbeamError } from '../../model/errors.js';
import { createLayout, MESSAGES } from '../../model/tables.js';
import { topicScore } from '../../model/topic-score.js';
import { classify } from '../../pipelines/classify.js';
import { CassandraSink } from '../../sinks/cassandra/index.js';
import { maintenanceSpace } from '../maintenance/harness.js';
import { examplesOf } from '../support/manual.js';
import { startRelay } from '../support/relay.js';
import { failureOf, messageRow, sinkContract } from '../support/sink-contract.js';
import { record, T0, workspace } from '../support/workspace.js';

const HOST = process.env.TEST_CASSANDRA_HOST;
if (!HOST) throw new Error('These tests need Cassandra. Run them with `npm run test:services`.');
jest.setTimeout(180_000);

const admin = new Client({
  contactPoints: [HOST],
  localDataCenter: 'datacenter1',
  isMetadataSyncEnabled: false,
  socketOptions: { readTimeout: 60_000 },
});
afterAll(() => admin.shutdown());

let keyspace, url, relay;
const sinks = [];
beforeEach(async () => {
  keyspace = `test_${randomBytes(4).toString('hex')}`;
  url = `cassandra://${HOST}/${keyspace}`;
  await admin.execute(
    `CREATE KEYSPACE ${keyspace} WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}`,
  );
  relay = await startRelay(Number(HOST.split(':')[1]));
});
afterEach(async () => {
  await Promise.all(sinks.splice(0).map((sink) => sink.close()));
  await relay.close();
});

async function open(at = url) {
  const sink = new CassandraSink(at);
  sinks.push(sink);
  await sink.open(createLayout());
  return sink;
}

/** A table's rows, with plain numbers and ISO 8601 times. */
async function select(table, columns = '*') {
  const { rows } = await admin.execute(`SELECT ${columns} FROM ${keyspace}."${table}"`);
  const plain = (cell) => cell?.toNumber?.() ?? cell?.toISOString?.() ?? cell;
  return rows.map((row) =>
    Object.fromEntries(Object.entries(row).map(([name, cell]) => [name, plain(cell)])),
  );
}

sinkContract('Cassandra', async () => ({
  createSink: () => new CassandraSink(`cassandra://${relay.host}/${keyspace}`),
  async read({ view, columns }) {
    const lists = columns.filter(({ type }) => type === 'string[]');
    return (await select(view)).map((row) => ({
      ...row,
      ...Object.fromEntries(lists.map(({ name }) => [name, row[name] ?? []])),
    }));
  },
  setDown: relay.setDown,
  rejectedText: () => 'x'.repeat(17e6),
}));

const about = (id, topic, label = 'positive', fields = {}) =>
  messageRow(id, {
    ts: T0,
    topicScores: [topicScore(topic, { score: label === 'positive' ? 0.5 : -0.5, label })],
    ...fields,
  });

const lines = (rows) => rows.map((row) => Object.values(row).join(' ')).sort();
const timeline = async () => lines(await select('topic_messages', 'topic, id, topic_sentiment'));
const counts = async (table = 'topic_hourly_counters') =>
  lines((await select(table, 'topic, messages, positive, negative')).filter(({ messages }) => messages > 0));

test('the timeline and counts follow replays, new scores, topics and times, and erasure', async () => {
  const sink = await open();
  const first = [
    about('a', 'moon'),
    about('b', 'moon', 'positive', { username: 'ann' }),
    about('c', 'moon'),
    about('d', 'moon'),
  ];
  for (const rows of [first, first]) await sink.write(MESSAGES, rows);
  expect(await counts()).toEqual(['moon 4 4 0']);
  const [sample] = examplesOf('sinks.md', 'Cassandra', 'sql');
  expect((await admin.execute(sample.replace('FROM ', `FROM ${keyspace}.`))).rows).toHaveLength(1);

  const later = about('c', 'moon', 'positive', { ts: T0 + 60_000 });
  const second = [
    about('a', 'moon', 'negative'),
    about('b', 'sun', 'positive', { username: 'ann' }),
    later,
    messageRow('d', { ts: T0 }),
  ];
  for (const rows of [second, first]) await sink.write(MESSAGES, rows);
  expect(await timeline()).toEqual(['moon a -0.5', 'moon c 0.5', 'sun b 0.5']);
  expect(await counts('topic_minute_counters')).toEqual(['moon 1 0 1', 'moon 1 1 0', 'sun 1 1 0']);
  expect(await counts()).toEqual(['moon 2 1 1', 'sun 1 1 0']);

  await sink.erase({ keys: ['twitch:a', 'x'.repeat(70_000)], users: ['ann'] });
  for (const rows of [[], first, second]) {
    await sink.write(MESSAGES, rows);
    expect([await timeline(), await counts()]).toEqual([['moon c 0.5'], ['moon 1 1 0']]);
  }
  expect(lines(await select('chatbeam_topic_places', 'key'))).toEqual(['twitch:c', 'twitch:c', 'twitch:d']);

  const tooLong = [messageRow('k'.repeat(70_000)), about('t', 't'.repeat(70_000)), about('e', 'moon')];
  expect((await sink.write(MESSAGES, tooLong)).map(({ key }) => key.slice(0, 8))).toEqual([
    'twitch:k',
    'twitch:t',
  ]);
  expect(await counts()).toEqual(['moon 2 2 0']);
});

test('writers that race over the same keys and the same minute leave exact counts', async () => {
  const writers = [await open(), await open(), await open()];
  const batches = ['moon', 'sun', 'star'].map((topic) =>
    Array.from({ length: 20 }, (_, id) => [about(id, topic), about(`${topic}${id}`, 'shared')]),
  );
  await Promise.all(
    writers.map(async (sink, writer) => {
      for (const rows of batches[writer]) await sink.write(MESSAGES, rows);
    }),
  );
  expect(await counts()).toEqual(['shared 60 60 0', 'star 20 20 0']);
  expect(await timeline()).toHaveLength(80);
});

test('a write or erasure that is cut off after any statement leaves nothing wrong, once a later one is done', async () => {
  const sink = await open();
  // The statements all reach the server, until the one at which the connection is lost.
  let left = Infinity;
  const spies = (['execute', 'batch'] as const).map((method) => {
    const real = Client.prototype[method];
    return jest.spyOn(Client.prototype, method).mockImplementation(function (...args) {
      return left-- > 0 ? real.apply(this, args) : Promise.reject(new Error('cut off'));
    });
  });
  const cutOff = async (statements, call) => {
    left = statements;
    const isWhole = await call().then(
      () => true,
      () => false,
    );
    left = Infinity;
    return isWhole;
  };
  try {
    let cut = 0;
    for (let isWhole = false; !isWhole; cut++) {
      isWhole = await cutOff(cut, () =>
        sink.write(MESSAGES, [about(cut, 'abandoned', 'positive', { username: 'ann' })]),
      );
      await sink.write(MESSAGES, [about(cut, 'moon', 'positive', { username: 'ann' })]);
      expect([await timeline(), await counts()]).toEqual([[`moon ${cut} 0.5`], ['moon 1 1 0']]);
      isWhole = (await cutOff(cut * 2, () => sink.erase({ users: ['ann'] }))) && isWhole;
      await sink.erase({ users: ['ann'] });
      expect([await timeline(), await counts()]).toEqual([[], []]);
    }
    expect(cut).toBeGreaterThan(10);
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
});

test("a run's topic counts equal the ledger's, and verify and forget work on the keyspace alone", async () => {
  const texts = ['I love the moon', 'I hate the moon and the sun', 'the sun', 'nothing'];
  const chat = Array.from({ length: 60 }, (_, n) =>
    record(n, texts[n % 4], {
      ts: T0 + (n % 7) * 1_000_000,
      user: n % 3 ? 'mira' : 'wren',
      followers: [null, 0, 500, 501, 5000, 5001][n % 11],
      ...(n === 1 && { kind: 'notice' }),
      ...(n === 2 && { shared_from: '7' }),
    }),
  );
  const topics = ['moon', 'sun'].map((name) => ({ name, keywords: [name] }));
  const runIn = (store) =>
    store.run(chat, (messages) => messages.apply(classify({ topics })), { out: [url] });
  const store = maintenanceSpace();
  await runIn(store);
  async function expectLedgersCounts() {
    for (const view of ['topic_minute_counters', 'topic_hourly_counters']) {
      const wanted = await store.query(`SELECT * EXCLUDE (day) FROM ${view}`);
      const found = await select(view, Object.keys(wanted[0]).join());
      expect(lines(found.filter(({ messages }) => messages > 0))).toEqual(lines(wanted));
    }
  }
  await expectLedgersCounts();
  expect(await store.verify(url)).toMatchObject({ ok: true, outputs: [{ equal: 60 }] });

  expect(await store.forget(['wren'], { db: undefined, outputs: [url] })).toMatchObject({
    problems: [],
    erasedFrom: [url],
  });
  expect((await store.verify(url)).differences).toMatchObject([{ fault: 'missing', rows: 20 }]);
  // Another ledger knows nothing of the erasure, and gives the messages higher versions.
  await runIn(workspace());
  expect(
    new Set(
      lines([...(await select('messages', 'username')), ...(await select('topic_messages', 'username'))]),
    ),
  ).toEqual(new Set(['mira']));
  await store.forget(['wren'], { outputs: [url] });
  await expectLedgersCounts();
  expect(await store.verify(url)).toMatchObject({ ok: true, outputs: [{ equal: 40 }] });
});

test('a fault of the set-up is final, and names its remedy', async () => {
  const expectFinal = async (call, words) => {
    const error = await failureOf(call);
    expect([error instanceof ChatbeamError, error.message]).toEqual([true, expect.stringContaining(words)]);
  };
  await expectFinal(() => open(`cassandra://${HOST}/absent`), 'CREATE KEYSPACE');
  await expectFinal(() => open(`${url}?datacenter=mars`), '?datacenter=NAME');
  await admin.execute(`CREATE TABLE ${keyspace}.messages (id int PRIMARY KEY)`);
  await expectFinal(() => open(), '"messages" that chatbeam did not make');
  await admin.execute(`ALTER TABLE ${keyspace}.messages ADD (key text, version bigint, ts timestamp)`);
  await expectFinal(() => open(), 'is int, and this pipeline needs text');
});
