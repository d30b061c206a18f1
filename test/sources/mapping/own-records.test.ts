import fc from 'fast-check';
import { combiners, groupBy, windowInto, windowings } from '../../../beam/index.js';
import { defineStep } from '../../../beam/step.js';
import { write } from '../../../sinks/write.js';
import { writeTable } from '../../../sinks/write-table.js';
import type { UndecodedRecord } from '../../../sources/formats/raw.js';
import { nativeDecoder as kafkaDecoder } from '../../../sources/kafka/native.js';
import { read } from '../../../sources/read.js';
import { decodeRecords } from '../../../sources/records.js';
import { defineSource } from '../../../sources/source.js';
import { dedup } from '../../../transforms/dedup.js';
import { jsonLines, workspace } from '../../support/workspace.js';
import { read as readFile, save } from '../files/harness.js';
import { TIME } from '../formats/fixtures.js';

const asRecord = (value, at = 0) => {
  const payload = typeof value === 'string' || Buffer.isBuffer(value) ? value : JSON.stringify(value);
  return { payload, source: 'queue', deliveryId: `d${at}`, time: 5 };
};
const fromQueue = (values, options = {}, context = {}) =>
  decodeRecords(values.map(asRecord), { options, ...context }).items;

describe.each([
  ['a queue', async (value, options) => fromQueue([value], options)],
  ['a file', async (value, options) => (await readFile(save(jsonLines([value])), options)).items],
  [
    "Flink's read of Kafka",
    async (value, options) =>
      kafkaDecoder(
        { source: 'kafka' },
        { options },
      )({
        topic: 't',
        partition: 0,
        offset: 1,
        timestamp: 5,
        value: Buffer.from(JSON.stringify(value)),
      } as never),
  ],
])('from %s', (_, decode) => {
  test.each([
    [{ message_id: 'z1', body: 'hello' }, {}, { id: 'z1', text: 'hello' }],
    [{ said: 'hello' }, { columns: { text: 'said' } }, { text: 'hello' }],
    [
      { a: { b: [{ c: 'hello' }], when: TIME }, 'x.y': 'Mira', text: 'other' },
      { columns: { text: 'a.b.0.c', ts: 'a.when', user: 'x.y' } },
      { text: 'hello', ts: TIME, username: 'mira' },
    ],
    [
      {
        event: 'chat',
        data: { id: 7, content: 'hi', sentAt: TIME, sender: { name: 'Mira', username: 'mira_k', id: 9 } },
      },
      {},
      { id: '7', text: 'hi', ts: TIME, username: 'mira_k', userId: '9' },
    ],
    [{ message: 'hi', author: 'Mira', created: TIME }, {}, { text: 'hi', username: 'mira', ts: TIME }],
    [{ text: 'hi', ts: TIME, user: 'mira', channel: 'a', uid: 'k' }, { columns: { id: 'uid' } }, { id: 'k' }],
    [
      { id_str: '17', text: 'hi', user: { screen_name: 'mira', verified: true }, place: 'Oslo' },
      { columns: { channel: 'place', id: '' }, keep: 'user.verified:boolean' },
      { platform: 'x', id: '17', channel: 'oslo', username: 'mira', user_verified: true },
    ],
    [
      {
        text: 'hi',
        n: '1,200',
        score: '-0.5',
        at: '2023-11-14T22:13:20Z',
        tags: ['a', null, 1],
        more: { a: 1 },
      },
      { keep: ['n:integer', 'score:float,seen=at:timestamp', 'tags:string[]', 'more', 'absent'] },
      { n: 1200, score: -0.5, seen: TIME, tags: ['a', '1'], more: '{"a":1}', absent: null },
    ],
  ])('%j with %j', async (value, options, expected) => {
    expect(await decode(value, options)).toMatchObject([expected]);
  });
});

test.each([{ message: 'Not found' }, { id: 1, error: { message: 'Not found' } }])(
  '%j is no message',
  (value) => {
    expect(fromQueue([value])).toMatchObject([
      { letter: { detail: expect.stringContaining('--columns text=') } },
    ]);
  },
);

test("a record's message does not depend on what a queue delivered before it", () => {
  const key = fc.constantFrom(
    ...'text body id message_id from login date time timezone reply_to offset'.split(' '),
  );
  const value = fc.constantFrom(
    '',
    null,
    'a b',
    'a1',
    7,
    TIME,
    '03/04/2024',
    '13/04/2024',
    '22:13',
    '00:01',
    '+05:30',
  );
  const lasting = (item) => item.letter?.detail ?? item;
  fc.assert(
    fc.property(fc.array(fc.dictionary(key, value), { minLength: 2, maxLength: 6 }), (values) => {
      const alone = values.map((one, at) => decodeRecords([asRecord(one, at)], {}).items[0]);
      expect(fromQueue(values).map(lasting)).toEqual(alone.map(lasting));
    }),
    { seed: 1, numRuns: 150 },
  );
});

test.each([
  ['1,234.5', 1234.5],
  ['1.234,5', 1234.5],
  ['1 234,5', 1234.5],
  ['1,234,567', 1234567],
  ['0,125', 0.125],
  ['−3.125', -3.125],
  ['(3.5)', -3.5],
  ['3,5-', -3.5],
  ['3,125', null],
])('the float %j is kept as %j', (score, expected) => {
  expect(fromQueue([{ text: 'hi', score }], { keep: 'score:float' })).toMatchObject([{ score: expected }]);
});

test('a kept value of the wrong type is null, counted and shown once', () => {
  const [counted, warnings] = [[], []];
  const context = { count: (name) => counted.push(name), warn: (line) => warnings.push(line) };
  const items = fromQueue(
    ['high', 'low'].map((score) => ({ text: 'hi', score })),
    { keep: 'score:float' },
    context,
  );
  expect(items).toMatchObject([{ score: null }, { score: null }]);
  expect(counted).toEqual(['bad score values', 'bad score values']);
  expect(warnings).toEqual([expect.stringContaining('"high"')]);
});

test.each([
  [{ keep: 'score:real' }, 'with a type among'],
  [{ keep: 'sentiment' }, 'NAME=FIELD'],
  [{ keep: 'a,a:float' }, 'twice'],
  [{ columns: { txet: 'a' } }, '--columns cannot be'],
  [{ decode: (record) => record }, 'defineStep'],
])('read refuses %j at once', (options, remedy) => {
  expect(() => read('pubsub:projects/p/subscriptions/s', options as never)).toThrow(remedy);
});

test.each([
  ['a bare payload', '{"text":"hi"}'],
  ['a bare payload', Buffer.from('{"text":"hi"}')],
  ['whose payload is not', null],
  ['whose payload is not', { ...asRecord(''), payload: { text: 'hi' } }],
  ['whose source is not', { ...asRecord({ text: 'hi' }), source: undefined }],
  ['whose deliveryId is not', { ...asRecord({ text: 'hi' }), deliveryId: undefined }],
  ['whose time is not', { ...asRecord({ text: 'hi' }), time: '2026-01-05' }],
])('decodeRecords names what is wrong with a record: %s (%#)', (fault, record) => {
  expect(() => decodeRecords([record], {})).toThrow(new RegExp(`${fault}.* Give it a list of { payload,`));
});

const QUEUE = ['mira|hi', 'broken', Buffer.from('bo|caf\xe9', 'latin1')];
defineSource({
  scheme: 'ownrecords',
  open: (url, context) => ({
    name: url,
    bounded: true,
    async *read() {
      yield decodeRecords(
        (url.endsWith('raw') ? QUEUE : [{ said: 'queue', campaign_id: 3 }]).map(asRecord),
        context,
      );
    },
    close: async () => {},
  }),
});

test('kept fields of tables, JSON and queues reach steps, the ledger and outputs', async () => {
  const store = workspace();
  const inputs = [
    store.file('a.csv', 'said,Campaign ID,score\ncsv,c1,1.5\n'),
    store.file('b.jsonl', [{ said: 'json', campaign_id: 'c2', score: 'x' }]),
    'ownrecords:',
  ];
  const shout = defineStep({
    name: 'shout',
    process: (message: { campaign_id: string | null }) => ({
      ...message,
      campaign_id: message.campaign_id.toUpperCase(),
    }),
  });
  const { counters } = await store.runGraph((root) =>
    root
      .apply(read(inputs, { columns: { text: 'said' }, keep: 'campaign_id,score:float' }))
      .apply(dedup())
      .apply(shout())
      .apply(write([`jsonl:${store.path('out')}`])),
  );
  const rows = [
    ['csv', 'C1', 1.5],
    ['json', 'C2', null],
    ['queue', '3', null],
  ];
  expect(await store.table('SELECT text, campaign_id, score FROM messages ORDER BY 1')).toEqual(rows);
  const written = store
    .lines('out/messages.jsonl')
    .map(({ text, campaign_id, score }) => [text, campaign_id, score]);
  expect(written.sort()).toEqual(rows);
  expect(counters['bad score values']).toBe(1);
});

const split = defineStep({
  name: 'split',
  columns: { bytes: 'integer' },
  process({ payload, encoding, key, ts }: UndecodedRecord) {
    const bytes = Buffer.from(payload, encoding);
    const [username, text] = bytes.toString('latin1').split('|');
    if (text === undefined) throw new Error('no bar');
    return { id: key, ts, username, text, bytes: bytes.length };
  },
});

test('a decode step gets raw lines and payloads, and a second import adds nothing', async () => {
  const store = workspace();
  const inputs = [store.file('chat.txt', 'Cy|yo\nCy|yo\n'), 'ownrecords:raw'];
  const run = () =>
    store.runGraph((root) =>
      root
        .apply(read(inputs, { decode: split() }))
        .apply(dedup())
        .apply(write([])),
    );
  expect(await run()).toMatchObject({ read: 5, stored: 4, rejected: 1 });
  expect(await run()).toMatchObject({ read: 5, stored: 0, duplicates: 4 });
  expect(await store.table('SELECT username, text, bytes, platform FROM messages ORDER BY 1')).toEqual([
    ['bo', 'café', 7, null],
    ['cy', 'yo', 5, null],
    ['cy', 'yo', 5, null],
    ['mira', 'hi', 7, null],
  ]);
  expect(await store.table('SELECT stage, detail FROM dead_letters')).toEqual([
    ['split', expect.stringContaining('no bar')],
  ]);
});

const parseTicket = defineStep({
  name: 'parse-ticket',
  columns: { priority: 'integer' },
  process({ payload, key }: UndecodedRecord) {
    const [time, priority, text] = payload.split('|');
    return { id: key, ts: Date.parse(time), text, priority: Number(priority) };
  },
});

test('a line that is decoded to bad values is one dead letter however often it is read, and is in no grouping', async () => {
  const store = workspace();
  const bad = ['2024-01-01|2', '2024-01-01|high|b', 'never|4|c'];
  const input = store.file('tickets.txt', ['2024-01-01|1|a', ...bad, '2024-01-01|8|d']);
  const run = () =>
    store.runGraph((root) => {
      const tickets = root.apply(read(input, { decode: parseTicket() })).apply(dedup());
      tickets.apply(write([]));
      tickets
        .apply(windowInto(windowings.fixedWindows(60)))
        .apply(groupBy('kind').combining('priority', combiners.sum, 'total'))
        .apply(writeTable({ name: 'totals', key: ['kind'], columns: { kind: 'string', total: 'integer' } }));
    });
  expect(await run()).toMatchObject({ read: 5, stored: 2, rejected: 3 });
  expect(await run()).toMatchObject({ read: 5, duplicates: 2, rejected: 3 });
  expect(await store.table('SELECT total FROM totals')).toEqual([[9]]);
  const letters = await store.query('SELECT payload FROM dead_letters');
  expect(letters.map(({ payload }) => JSON.parse(payload as string).payload).sort()).toEqual(bad);
});

test('a record of a file that lacks a nested text is read as it would be alone', async () => {
  const values = [{ said: 'one' }, { other: 'two' }, { text: 'three' }].map((data, at) => ({
    message_id: `z${at}`,
    at: TIME,
    author: 'mira',
    data,
  }));
  const { items } = await readFile(save(jsonLines(values)), { columns: { text: 'data.said' } });
  expect(items).toMatchObject([{ text: 'one' }, { letter: { reason: 'unknown format' } }, { text: 'three' }]);
});
