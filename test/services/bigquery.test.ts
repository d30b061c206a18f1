import { examplesOf } from '../support/manual.js';
import '../support/fake-bigquery-transport.js';
import { randomUUID } from 'node:crypto';
import { queryBigQuery } from '../../clients/bigquery.js';
import { createMessage } from '../../model/message.js';
import { reject, Rejected } from '../../model/outcome.js';
import { toRow } from '../../model/rows.js';
import { ALERTS, createLayout, DEAD_LETTERS, DELIVERY_FAILURES, TALLIES } from '../../model/tables.js';
import { topicScore } from '../../model/topic-score.js';
import { createBigQuerySink } from '../../sinks/bigquery/index.js';
import { openBigQuery } from '../../sources/bigquery/source.js';
import { startRelay } from '../support/relay.js';
import { sinkContract } from '../support/sink-contract.js';

const { TEST_BIGQUERY_HOST: REST, TEST_BIGQUERY_STORAGE_HOST: GRPC } = process.env;
if (!REST || !GRPC) throw new Error('These tests need the emulator. Run them with `npm run test:services`.');

const LAYOUT = createLayout();
const DAY = new Date().toISOString().slice(0, 10);
const NOON = Date.parse(`${DAY}T12:00:00Z`);
const [FIRST, SECOND, THIRD] = [0, 1, 2].map((minutes) => new Date(NOON + minutes * 60_000).toISOString());

const message = (id, fields) =>
  createMessage({ platform: 'twitch', id, ts: NOON, channel: 'otter', username: 'ann', text: id, ...fields });

const CHAT = [
  message('a', {
    text: 'Kappa Kappa {{projectId}} 🦦',
    emotes: ['Kappa', 'Kappa'],
    phrases: ['hype', 'hype'],
    loggedPhrases: ['hype'],
    profane: false,
    sentiment: 0.5,
    sentimentLabel: 'positive',
  }),
  message('b', {
    ts: NOON + 59_999,
    username: 'bob',
    emotes: ['Kappa'],
    profane: true,
    sentiment: -0.25,
    sentimentLabel: 'negative',
  }),
  message('c', { channel: 'heron', lang: 'de', profane: false, sentiment: 0.5, sentimentLabel: 'positive' }),
  message('d', { ts: NOON + 60_000, followers: 0, sentiment: 0, sentimentLabel: 'neutral' }),
  message('notice', { kind: 'notice', emotes: ['Kappa'], sentiment: 1 }),
  message('shared', { sharedFrom: '7', sentiment: 1 }),
];

let url;
let version = Date.now() * 1000;
const context = {
  batchSize: 4,
  warn(warning) {
    throw new Error(warning);
  },
};

beforeEach(async () => {
  process.env.BIGQUERY_EMULATOR_HOST = REST;
  process.env.BIGQUERY_STORAGE_EMULATOR_HOST = GRPC;
  const datasetId = `test_${randomUUID().slice(0, 8)}`;
  const response = await fetch(`http://${REST}/bigquery/v2/projects/chatbeam-test/datasets`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ datasetReference: { datasetId } }),
  });
  expect(response.status).toBe(200);
  url = `bigquery:chatbeam-test.${datasetId}`;
});

async function write(
  elements,
  { layout = LAYOUT, table = layout.messages, suffix = '', at = ++version } = {},
) {
  const sink = createBigQuerySink(url + suffix, context);
  await sink.open(layout);
  const rows = elements.map((element) => toRow(table, element, at));
  expect(await sink.write(table, rows).finally(() => sink.close())).toEqual([]);
}

const query = async (sql) => (await queryBigQuery(url, sql)).rows;

async function read(suffix = '') {
  const source = await openBigQuery(url + suffix, context);
  const items = [];
  for await (const chunk of source.read(new AbortController().signal)) items.push(...chunk.items);
  await source.close();
  return items.sort((a, b) => (a.id ?? '~').localeCompare(b.id ?? '~'));
}

sinkContract(
  'BigQuery, on bqemulator,',
  async () => {
    const relays = await Promise.all([REST, GRPC].map((host) => startRelay(Number(host.split(':')[1]))));
    process.env.BIGQUERY_EMULATOR_HOST = relays[0].host;
    process.env.BIGQUERY_STORAGE_EMULATOR_HOST = relays[1].host;
    return {
      createSink: () => createBigQuerySink(url, context),
      async read({ view }) {
        const { columns, rows } = await queryBigQuery(url, `SELECT * FROM \`${view}\``);
        return rows.map((row) => Object.fromEntries(columns.map((name, index) => [name, row[index]])));
      },
      setDown: (down) => relays.forEach((relay) => relay.setDown(down)),
      close: () => Promise.all(relays.map((relay) => relay.close())),
    };
  },
  { rejectsNothing: true },
);

test.each([
  ['over gRPC', { BIGQUERY_EMULATOR_HOST: REST, BIGQUERY_STORAGE_EMULATOR_HOST: GRPC }],
  ['over REST alone', { BIGQUERY_EMULATOR_HOST: REST, BIGQUERY_STORAGE_EMULATOR_HOST: '' }],
  [
    'with http:// in the address',
    { BIGQUERY_EMULATOR_HOST: `http://${REST}`, BIGQUERY_STORAGE_EMULATOR_HOST: '' },
  ],
])('rows written twice %s read back once, and whole', async (_, env) => {
  Object.assign(process.env, env);
  await write(CHAT, { at: 5 });
  await write(CHAT, { at: 5 });
  expect(await query('SELECT COUNT(*) FROM message_rows')).toEqual([[12]]);
  expect(await read()).toEqual(CHAT);
});

test('a query gets its own result while rows are streamed', async () => {
  const sink = createBigQuerySink(url, context);
  await sink.open(LAYOUT);
  let streaming = true;
  async function stream() {
    for (let batch = 0; batch < 100; batch++) {
      expect(await sink.write(LAYOUT.messages, [toRow(LAYOUT.messages, message(`m${batch}`), 1)])).toEqual(
        [],
      );
    }
  }
  async function ask() {
    do {
      expect(await queryBigQuery(url, "SELECT 'mine' AS text")).toEqual({
        columns: ['text'],
        types: ['VARCHAR'],
        rows: [['mine']],
      });
    } while (streaming);
  }
  await Promise.all([stream().finally(() => (streaming = false)), ask(), ask()]).finally(() => sink.close());
  expect(await query('SELECT COUNT(*) FROM messages')).toEqual([[100]]);
});

test('every statistic counts each message once, and leaves out notices and shared copies', async () => {
  await write(CHAT);
  await write(CHAT);
  const all = (view) => query(`SELECT * FROM ${view} WHERE day = '${DAY}' ORDER BY 1, 2, 3`);
  expect(await all('channel_stats')).toEqual([
    ['heron', FIRST, 1, DAY],
    ['otter', FIRST, 2, DAY],
    ['otter', SECOND, 1, DAY],
  ]);
  expect(await all('emote_stats')).toEqual([['otter', 'Kappa', FIRST, 3, DAY]]);
  expect(await all('user_stats')).toEqual([
    ['heron', 'ann', FIRST, 1, DAY],
    ['otter', 'ann', FIRST, 1, DAY],
    ['otter', 'ann', SECOND, 1, DAY],
    ['otter', 'bob', FIRST, 1, DAY],
  ]);
  expect(await all('user_emote_stats')).toEqual([
    ['otter', 'ann', 'Kappa', FIRST, 2, DAY],
    ['otter', 'bob', 'Kappa', FIRST, 1, DAY],
  ]);
  expect(await all('phrase_stats')).toEqual([['otter', 'hype', FIRST, 2, DAY]]);
  expect(await all('sentiment_stats')).toEqual([
    ['heron', FIRST, 1, 0.5, 0.5, 0, 0, 1, DAY],
    ['otter', FIRST, 2, 0.25, 0.125, 1, 0, 1, DAY],
    ['otter', SECOND, 1, 0, 0, 0, 1, 0, DAY],
  ]);
  expect(await query('SELECT phrase_name, id FROM messages_matching_phrase')).toEqual([['hype', 'a']]);
  expect(await query('SELECT id FROM clean_messages')).toEqual([['a']]);
});

test('topics are counted by label and audience, and an alert leads to its messages', async () => {
  const scored = (score, label) => [topicScore('Été', { score, label })];
  const posts = [
    message('a', { followers: 500, topicScores: scored(0.5, 'positive'), alertTags: ['t', 'other'] }),
    message('b', { followers: 5001, topicScores: scored(-0.25, 'negative') }),
    message('c', { ts: NOON + 60_000, topicScores: [topicScore('Été')], alertTags: ['t'] }),
  ];
  await write([...posts, ...posts]);
  const alert = { alertName: 'viral', groupKey: 'x', windowStart: NOON, windowEnd: NOON + 60_000, tag: 't' };
  for (const messages of [1, 2]) await write([{ ...alert, messages, firedAt: NOON }], { table: ALERTS });

  const counts = 'topic, window_start, messages, positive, positive_to_500, negative_above_5000';
  expect(await query(`SELECT ${counts} FROM topic_minute_counters ORDER BY 2`)).toEqual([
    ['Été', FIRST, 2, 1, 1, 1],
    ['Été', SECOND, 1, 0, 0, 0],
  ]);
  expect(await query(`SELECT ${counts} FROM topic_hourly_counters`)).toEqual([['Été', FIRST, 3, 1, 1, 1]]);
  expect(
    await query('SELECT topic, topic_sentiment, topic_sentiment_label FROM topic_messages ORDER BY id'),
  ).toEqual([
    ['Été', 0.5, 'positive'],
    ['Été', -0.25, 'negative'],
    ['Été', null, null],
  ]);
  expect(await query('SELECT alert_name, messages FROM alerts')).toEqual([['viral', 2]]);
  expect(await query('SELECT alert_name, group_key, id FROM alert_messages')).toEqual([['viral', 'x', 'a']]);
});

test('the other tables have their views', async () => {
  const { letter } = reject({ key: 'k', stage: 'decode', reason: 'malformed JSON', payload: '{' });
  await write([letter, letter], { table: DEAD_LETTERS });
  const window = { windowStart: NOON, windowEnd: NOON + 60_000 };
  await write([{ name: 't', metric: 'messages', item: '', ...window, count: 3, scoreSum: 0.5 }], {
    table: TALLIES,
  });
  await write([{ ts: NOON, sink: 's', view: 'messages', rowKey: 'k', reason: 'no' }], {
    table: DELIVERY_FAILURES,
  });
  expect(await query('SELECT reason, payload, truncated FROM dead_letters')).toEqual([
    ['malformed JSON', '{', false],
  ]);
  expect(await query('SELECT window_end, `count`, day FROM tallies')).toEqual([[SECOND, 3, DAY]]);
  expect(await query('SELECT row_key FROM delivery_failures')).toEqual([['k']]);
});

test('the highest version wins, in whatever order they arrive', async () => {
  for (const at of [2, 3, 1]) await write([message('a', { text: `v${at}` })], { at });
  expect(await query('SELECT text, key FROM messages')).toEqual([['v3', 'twitch:a']]);
  expect(await read('?table=message_rows')).toMatchObject([{ text: 'v3' }]);
});

test("a step's columns are added to an existing table and its views", async () => {
  await write([message('a')]);
  const layout = createLayout({ wordCount: 'integer', order: 'string[]', seenAt: 'timestamp' });
  await write([{ ...message('b', { profane: false }), wordCount: 2, order: ['x'], seenAt: NOON }], {
    layout,
  });
  await write([message('c')]);
  expect(await query('SELECT id, word_count, `order`, seen_at FROM messages ORDER BY id')).toEqual([
    ['a', null, [], null],
    ['b', 2, ['x'], FIRST],
    ['c', null, [], null],
  ]);
  expect(await query('SELECT word_count FROM clean_messages')).toEqual([[2]]);
});

test('rows too old to stream arrive by load job', async () => {
  const old = { ...CHAT[0], ts: Date.UTC(2009, 5, 1, 23, 59, 59, 999) };
  await write([old, CHAT[1]]);
  expect(await read()).toEqual([old, CHAT[1]]);
  expect(await query("SELECT window_start, occurrences FROM emote_stats WHERE day = '2009-06-01'")).toEqual([
    ['2009-06-01T23:59:00.000Z', 2],
  ]);
});

test.each(['scored', 'messages'])('?table=%s has a view of its windows, over all channels', async (name) => {
  await write(CHAT, { suffix: `?table=${name}` });
  await write(CHAT, { suffix: `?table=${name}` });
  expect(await queryBigQuery(url, `SELECT * FROM ${name}_windows ORDER BY window_start`)).toEqual({
    columns: ['date', 'window_start', 'window_end', 'score_sum', 'messages', 'score_avg'],
    types: ['DATE', 'TIMESTAMPTZ', 'TIMESTAMPTZ', 'DOUBLE', 'BIGINT', 'DOUBLE'],
    rows: [
      [DAY, FIRST, SECOND, 0.75, 3, 0.25],
      [DAY, SECOND, THIRD, 0, 1, 0],
    ],
  });
  expect(await query('SELECT occurrences FROM emote_stats')).toEqual([[3]]);
  expect(await read()).toEqual(CHAT);
});

test("a user's own table can be read, and is not written to unless it fits", async () => {
  const table = `\`${url.slice('bigquery:'.length)}.posts\``;
  await query(`CREATE TABLE ${table} (id INT64, ts STRING, user STRING, text STRING)`);
  await query(
    `INSERT INTO ${table} VALUES (9007199254740993, '${FIRST}', 'Ann', 'hi'), (2, 'teatime', 'Bob', 'ho')`,
  );
  await expect(write(CHAT, { suffix: '?table=posts' })).rejects.toThrow(
    /column id is INT64 and must be STRING/,
  );
  const items = await read('?table=posts');
  expect(items).toHaveLength(2);
  expect(items).toContainEqual(expect.any(Rejected));
  expect(items).toContainEqual(
    expect.objectContaining({ id: '9007199254740993', ts: NOON, username: 'ann' }),
  );
});

test('a missing dataset and bad SQL are named', async () => {
  await expect(write([], { suffix: '_absent' })).rejects.toThrow(/_absent does not exist/);
  await expect(query('SELECT * FROM nowhere')).rejects.toThrow(/Cannot run the query: .*nowhere/);
});

test("the manual's sample queries find rows", async () => {
  await write(CHAT, { suffix: '?table=scored' });
  const samples = examplesOf('sinks.md', 'BigQuery', 'sql');
  expect(samples.length).toBeGreaterThan(0);
  for (const sql of samples) expect(await query(sql)).not.toEqual([]);
});
