import { expectFatal, expectOutage, LAYOUT, row, useFakeBigQuery } from './harness.js';
import { createLayout } from '../../../model/tables.js';
import { createBigQuerySink } from '../../../sinks/bigquery/index.js';
import { fieldsOf } from '../../../sinks/bigquery/schema.js';

const world = useFakeBigQuery();
const quiet = { warn() {} };
const CHANGES = /^(POST|PATCH)/;
const columnsOf = (name) => world.fake.tables.get(name).schema.fields.map((field) => field.name);
const sqlOf = (name) => world.fake.tables.get(name).view.query;

function addUsersTable(name, change = (fields) => fields) {
  world.fake.tables.set(name, { type: 'TABLE', schema: { fields: change(fieldsOf(LAYOUT.messages)) } });
}

test('a look on a connection that has just been closed is made again, but not for ever', async () => {
  world.fake.faults.hangUps = Infinity;
  await expectOutage(world.open(), /hang up|ECONNRESET/);
  world.fake.faults.hangUps = 2;
  await world.open();
  expect([world.fake.faults.hangUps, world.fake.tables.has('messages')]).toEqual([0, true]);
});

test('creates partitioned, clustered tables and the views, and changes nothing the second time', async () => {
  await world.open();
  expect(world.fake.tables.get('message_rows')).toMatchObject({
    timePartitioning: { type: 'DAY', field: 'ts' },
    clustering: { fields: ['channel', 'username'] },
  });
  expect(world.fake.tables.get('tally_rows')).toMatchObject({ timePartitioning: { field: 'window_start' } });
  expect(columnsOf('message_rows').slice(-2)).toEqual(['key', 'version']);
  for (const name of ['messages', 'dead_letters', 'emote_stats', 'clean_messages']) {
    expect(world.fake.tables.get(name).view).toMatchObject({ useLegacySql: false });
  }
  const changes = world.count(CHANGES);
  await world.open();
  expect(world.count(CHANGES)).toBe(changes);
  expect(world.warnings).toEqual([]);
});

test('lets several writers open at once, each adding its own column', async () => {
  const layouts = ['a', 'b', 'c'].map((name) => createLayout({ [name]: 'string' }));
  await Promise.all(layouts.map((layout) => world.open({ layout })));
  expect(columnsOf('message_rows').slice(-5).sort()).toEqual(['a', 'b', 'c', 'key', 'version']);
  expect(world.count(/^POST .*tables$/)).toBeGreaterThan(world.fake.tables.size);
});

test("adds a step's column, which a pipeline without it then leaves in the views", async () => {
  await world.open();
  await world.open({ layout: createLayout({ wordCount: 'integer' }) });
  expect(world.fake.tables.get('message_rows').schema.fields.at(-1)).toEqual({
    name: 'word_count',
    type: 'INTEGER',
    mode: 'NULLABLE',
  });
  const changes = world.count(CHANGES);
  await world.open();
  expect(world.count(CHANGES)).toBe(changes);
  expect(sqlOf('messages')).toContain('word_count');
  await expectFatal(
    world.open({ layout: createLayout({ wordCount: 'float' }) }),
    /column word_count is INT64 and must be FLOAT64/,
  );
});

test('updates the views when the window changes, and restores one of ours that was edited', async () => {
  await world.open();
  const original = sqlOf('messages');
  world.fake.tables.get('messages').view.query = 'SELECT 1';
  await world.open({ layout: createLayout({}, 300) });
  expect(sqlOf('channel_stats')).toContain('300000');
  expect(sqlOf('messages')).toBe(original);
});

test("writes to a user's table that has only the first release's columns", async () => {
  addUsersTable('scored', (fields) => fields.filter(({ name }) => name !== '_details'));
  const sink = await world.open({ suffix: '?table=scored' });
  expect(await sink.write(LAYOUT.messages, [row('a', { _details: 'isFirst=true' })])).toEqual([]);
  expect(world.ids('scored')).toEqual(['a']);
  expect([...columnsOf('scored'), sqlOf('messages')].join()).not.toContain('_details');
  expect(world.fake.tables.has('message_details')).toBe(false);
});

test("never replaces a user's view or table", async () => {
  const theirs = {
    channel_stats: { type: 'VIEW', view: { query: 'SELECT 1' } },
    messages: { type: 'TABLE' },
  };
  for (const [name, table] of Object.entries(structuredClone(theirs))) world.fake.tables.set(name, table);
  await world.open();
  for (const [name, table] of Object.entries(theirs)) expect(world.fake.tables.get(name)).toEqual(table);
  expect(world.warnings).toEqual([expect.stringMatching(/names are taken: messages, channel_stats/)]);
  expect(sqlOf('emote_stats')).not.toContain('.messages`');
});

describe('?table=', () => {
  test.each(['scored', 'messages', 'dead_letter_rows', 'my scores-é'])('writes to %s', async (name) => {
    const sink = await world.open({ suffix: `?table=${encodeURIComponent(name)}` });
    await sink.write(LAYOUT.messages, [row('a')]);
    expect(world.ids(name)).toEqual(['a']);
    expect(world.fake.tables.has('message_rows')).toBe(false);
    for (const view of [`${name}_windows`, 'channel_stats']) expect(sqlOf(view)).toContain(`.${name}\``);
    expect(sqlOf('dead_letters')).not.toContain(`.${name}\``);
    expect(world.warnings).toEqual([]);
  });

  test("appends to a user's table that has more nullable columns, without changing it", async () => {
    addUsersTable('mine', (fields) => [{ name: 'Note', type: 'STRING' }, ...fields]);
    const before = structuredClone(world.fake.tables.get('mine'));
    const sink = await world.open({ suffix: '?table=mine' });
    await sink.write(LAYOUT.messages, [row('a')]);
    expect(world.fake.rows('mine')).toMatchObject([{ id: 'a', note: null }]);
    expect(world.fake.tables.get('mine')).toEqual(before);
  });

  const changed = (name, change) => (fields) =>
    fields.map((f) => (f.name === name ? { ...f, ...change } : f));
  test.each([
    [changed('ts', { type: 'STRING' }), /column ts is STRING and must be TIMESTAMP/],
    [changed('emotes', { mode: 'NULLABLE' }), /column emotes is STRING and must be ARRAY<STRING>/],
    [changed('lang', { mode: 'REQUIRED' }), /column lang is REQUIRED and must be NULLABLE/],
    [changed('sentiment', { name: 'score' }), /it lacks sentiment FLOAT64/],
    [(fields) => [...fields, { name: 'x', type: 'DATE', mode: 'REQUIRED' }], /column x is REQUIRED/],
  ])('names mismatch %#, and leaves the dataset alone', async (change, pattern) => {
    addUsersTable('mine', change);
    await expectFatal(world.open({ suffix: '?table=mine' }), pattern);
    expect(world.count(CHANGES)).toBe(0);
  });

  test('leaves the standard views on the table that they read, and refuses to write to one', async () => {
    await world.open();
    await world.open({ suffix: '?table=scored' });
    expect(sqlOf('messages')).toContain('.message_rows`');
    expect(sqlOf('scored_windows')).toContain('.scored`');
    expect(world.warnings).toEqual([expect.stringContaining('left reading another table')]);
    await expectFatal(world.open({ suffix: '?table=messages' }), /of the type VIEW/);
  });
});

test.each([
  ['bigquery:chatbeam-test.absent', /does not exist.*bq mk --dataset chatbeam-test:absent/],
  ['bigquery:absent.chat', /project absent does not exist/],
])('explains that %s is missing', async (url, pattern) => {
  await expectFatal(createBigQuerySink(url, quiet).open(LAYOUT), pattern);
});

test.each([
  ['bigquery:chat', /PROJECT\.DATASET/],
  ['bigquery:p.d.t', /\?table=NAME/],
  ['bigquery:p.d?tabel=t', /no option "tabel"/],
  ['bigquery:p.d?table=', /cannot name/],
  ['bigquery:p.d?table=a`b', /cannot name/],
])('refuses the address %s', (url, pattern) => {
  expect(() => createBigQuerySink(url, quiet)).toThrow(pattern);
});

test('explains a missing permission, and can open again after an outage', async () => {
  const sink = world.sink();
  world.fake.faults.permissionDenied = true;
  await expectFatal(sink.open(LAYOUT), /Access Denied.*roles\/bigquery\.dataEditor/);
  Object.assign(world.fake.faults, { permissionDenied: false, outage: true });
  await expectOutage(sink.open(LAYOUT), /unavailable/);
  world.fake.faults.outage = false;
  await sink.open(LAYOUT);
  expect(await sink.write(LAYOUT.messages, [row('a')])).toEqual([]);
});
