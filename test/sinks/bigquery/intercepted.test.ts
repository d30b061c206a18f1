import { expectFatal, expectOutage, LAYOUT, LONG_AGO, NOW, row, useFakeBigQuery } from './harness.js';
import { queryBigQuery } from '../../../clients/bigquery.js';

const world = useFakeBigQuery();
const NOT_BIGQUERY = /the answer is not BigQuery's/;

describe.each([
  ['page', { 'content-type': 'text/html' }, '<h1>Please sign in</h1>'],
  ['JSON', { 'content-type': 'application/json' }, '{"message":"Please sign in"}'],
  ['empty answer', {}, ''],
])("a proxy's %s with status 200", (_, headers, body) => {
  const intercept = (call) => (world.fake.faults.intercepted = { call, headers, body });

  test.each([
    ['the dataset', /datasets\/chat\?/],
    ['the job', /^POST .*\/jobs/],
    ['the first page', /\/queries\//],
    ['a later page', /pageToken/],
  ])('in place of %s does not shorten a result', async (_, call) => {
    world.fake.answer = () => ({ fields: [{ name: 'n', type: 'INTEGER' }], rows: Array(10_001).fill(['1']) });
    intercept(call);
    await expectFatal(queryBigQuery(world.fake.url, 'SELECT 1'), NOT_BIGQUERY);
  });

  test.each([
    ['insertAll', /insertAll/, NOW],
    ['a load job', /upload/, LONG_AGO],
  ])('does not count as delivery through %s', async (_, call, ts) => {
    delete process.env.BIGQUERY_STORAGE_EMULATOR_HOST;
    const sink = await world.open();
    const write = () => sink.write(LAYOUT.messages, [row('a', { ts })]);
    intercept(call);
    await expectOutage(write(), NOT_BIGQUERY);
    world.fake.faults.intercepted = undefined;
    await write();
    expect(world.ids()).toEqual(['a']);
  });

  test('does not count as an erasure', async () => {
    delete process.env.BIGQUERY_STORAGE_EMULATOR_HOST;
    const sink = await world.open();
    intercept(/insertAll/);
    await expectOutage(sink.erase({ keys: ['twitch:a'] }), NOT_BIGQUERY);
  });
});

test("an emulator's bare {} for insertAll is a success", async () => {
  delete process.env.BIGQUERY_STORAGE_EMULATOR_HOST;
  const sink = await world.open();
  world.fake.faults.intercepted = { call: /insertAll/, headers: {}, body: '{}' };
  expect(await sink.write(LAYOUT.messages, [row('a')])).toEqual([]);
});
