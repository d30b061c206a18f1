import { expectFatal, expectOutage, LAYOUT, LONG_AGO, NOW, row, rows, useFakeBigQuery } from './harness.js';
import { LAST_TIME } from '../../../model/message.js';
import { toJsonRow } from '../../../model/rows.js';
import { createLayout } from '../../../model/tables.js';

const world = useFakeBigQuery();
const { messages } = LAYOUT;
const UPLOADS = /^POST \/upload/;
const STREAMED = /^APPEND|insertAll$/;

describe.each([
  { way: 'the Storage Write API', call: /^APPEND/, ts: NOW },
  { way: 'insertAll', call: /insertAll$/, ts: NOW, restOnly: true },
  { way: 'load jobs', call: UPLOADS, ts: LONG_AGO },
])('through $way', ({ call, ts, restOnly }) => {
  beforeEach(() => {
    if (restOnly) delete process.env.BIGQUERY_STORAGE_EMULATOR_HOST;
  });

  test('every type of value arrives whole', async () => {
    const layout = createLayout({ big: 'integer', seen: 'timestamp', tags: 'string[]' });
    const text = '{{projectId}} 🦦 \ud83e "\\\r\n\r\n\0';
    const sent = [
      row(
        'a',
        { ts, text, big: 2n ** 53n - 1n, seen: LAST_TIME, tags: ['', 'é'], sentiment: -0.125 },
        layout,
      ),
      row('b', { ts, text: '', big: -7, seen: 0, followers: 0, profane: false, sentiment: 0 }, layout),
    ];
    const sink = await world.open({ layout });
    expect(await sink.write(layout.messages, sent)).toEqual([]);
    expect(world.fake.rows('message_rows')).toEqual(sent.map((each) => toJsonRow(layout.messages, each)));
    expect(world.count(call)).toBe(1);
  });

  test('refused rows are returned, and the rest land once', async () => {
    world.fake.faults.refuse = ({ id }) => ['0', '5'].includes(id) && `bad\nrow ${id}`;
    const sink = await world.open();
    expect(await sink.write(messages, rows(7, { ts }))).toEqual([
      { key: 'twitch:0', reason: expect.stringContaining('bad row 0') },
      { key: 'twitch:5', reason: expect.stringContaining('bad row 5') },
    ]);
    expect(world.ids()).toEqual(['1', '2', '3', '4', '6']);
  });

  test('outages, quotas, lost answers and a dead server all pass', async () => {
    const { fake } = world;
    const sink = await world.open();
    const write = (id) => sink.write(messages, [row(id, { ts })]);
    fake.faults.outage = true;
    await expectOutage(write('a'), /unavailable/);
    Object.assign(fake.faults, { outage: false, quotaErrors: 1, lostResponses: 1 });
    await expectOutage(write('a'), /Quota exceeded/);
    await expectOutage(write('a'), /Cannot write to chatbeam-test\.chat\.message_rows/);
    await write('a');
    await fake.close();
    await expectOutage(write('b'), /Cannot write/);
    await fake.listen();
    await write('b');
    expect(world.ids()).toEqual(call === UPLOADS ? ['a', 'b'] : ['a', 'a', 'b']);
  });

  test('a silent server meets the deadline, and closing ends a write at once', async () => {
    const sink = await world.open();
    await sink.write(messages, [row('a', { ts })]);
    world.fake.faults.silent = true;
    jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] });
    const late = expectOutage(sink.write(messages, [row('b', { ts })]), /did not answer within 60 s/);
    await jest.advanceTimersByTimeAsync(60_000).finally(() => jest.useRealTimers());
    await late;
    const cut = expectOutage(sink.write(messages, [row('b', { ts })]), /closed/);
    await sink.close();
    await cut;
  });

  test('a lost permission or a deleted table stops the sink', async () => {
    const sink = await world.open();
    world.fake.faults.permissionDenied = true;
    await expectFatal(sink.write(messages, [row('a', { ts })]), /roles\/bigquery\.dataEditor/);
    world.fake.faults.permissionDenied = false;
    world.fake.tables.delete('message_rows');
    await expectFatal(sink.write(messages, [row('a', { ts })]), /was deleted during the run/);
  });

  test('a dropped column stops the sink, instead of refusing every row', async () => {
    const sink = await world.open();
    const { schema } = world.fake.tables.get('message_rows');
    schema.fields = schema.fields.filter(({ name }) => name !== 'lang');
    await expectFatal(sink.write(messages, rows(4, { ts })), /it lacks lang STRING/);
  });
});

test('streams more than 10 MB in several requests, and loads a row too large for one', async () => {
  const sink = await world.open();
  const huge = row('huge', { text: 'x'.repeat(10_000_000) });
  expect(await sink.write(messages, [huge, ...rows(12, { text: '€'.repeat(300_000) })])).toEqual([]);
  expect(world.ids()).toHaveLength(13);
  expect([world.count(STREAMED), world.count(UPLOADS)]).toEqual([2, 1]);
});

test('finds all the bad rows when BigQuery names only some', async () => {
  world.fake.faults.refuse = ({ id }) => id !== '200' && 'bad';
  const sink = await world.open();
  const refusals = await sink.write(messages, rows(250));
  expect(new Set(refusals.map(({ key }) => key)).size).toBe(249);
  expect(world.ids()).toEqual(['200']);
});

test('a new table that streaming cannot find yet is an outage', async () => {
  const sink = await world.open();
  world.fake.faults.tableNotFound = 1;
  await expectOutage(sink.write(messages, rows(1)), /yet: .*Not found/);
  await sink.write(messages, rows(1));
  expect(world.ids()).toEqual(['0']);
});

test('loads rows too old or too far ahead, and those that the stream turns away for their date', async () => {
  world.fake.faults.refuse = ({ id }) =>
    id === 'edge' && world.fake.calls.at(-1).startsWith('APPEND') && 'It is outside the allowed bounds.';
  const sink = await world.open();
  const sent = [row('old', { ts: 0 }), row('new'), row('far', { ts: LAST_TIME }), row('edge')];
  expect(await sink.write(messages, sent)).toEqual([]);
  expect(world.ids()).toEqual(['old', 'far', 'new', 'edge']);
  expect(world.count(UPLOADS)).toBe(2);
});

test('a load job is run once across restarts, and again if it failed or its table is new', async () => {
  const sent = rows(2, { ts: LONG_AGO });
  const restartAndWrite = async () => (await world.open()).write(messages, sent);
  world.fake.faults.failedLoads = 1;
  await expectOutage(restartAndWrite(), /backend error/);
  await restartAndWrite();
  await restartAndWrite();
  expect([world.ids(), world.count(UPLOADS)]).toEqual([['0', '1'], 2]);
  world.fake.tables.delete('message_rows');
  await restartAndWrite();
  expect(world.count(UPLOADS)).toBe(3);
});

test('waits rather than use up the daily load jobs, and streams meanwhile', async () => {
  const sink = await world.open({ limits: { loadBurst: 2 } });
  for (const id of 'ab') await sink.write(messages, [row(id, { ts: LONG_AGO })]);
  await expectOutage(sink.write(messages, [row('c', { ts: LONG_AGO })]), /1,500 load jobs a day/);
  const another = await world.open({ limits: { loadBurst: 2 } });
  await expectOutage(another.write(messages, [row('c', { ts: LONG_AGO })]), /1,500 load jobs a day/);
  await sink.write(messages, [row('d')]);
  const clock = jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 90_000);
  await sink.write(messages, [row('c', { ts: LONG_AGO })]).finally(() => clock.mockRestore());
  expect(world.ids()).toEqual(['a', 'b', 'd', 'c']);
});

test('falls back to load jobs in the sandbox, and says so once', async () => {
  world.fake.faults.sandbox = true;
  const sink = await world.open();
  for (const id of 'ab') await sink.write(messages, [row(id)]);
  expect([world.ids(), world.count(STREAMED)]).toEqual([['a', 'b'], 1]);
  expect(world.warnings).toEqual([expect.stringContaining('no billing')]);
});
