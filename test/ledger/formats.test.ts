import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { defineStep } from '../../beam/step.js';
import { startDashboard } from '../../dashboard/index.js';
import { chatStats } from '../../pipelines/chat-stats.js';
import { LATEST_FORMAT_VERSION } from '../../ledger/format.js';
import { client } from '../dashboard/api/fixture.js';
import { maintenanceSpace } from '../maintenance/harness.js';
import { eventually, record } from '../support/workspace.js';

// tools/make-store-fixture.mjs makes these.
const fixture = (name) => gunzipSync(readFileSync(join(__dirname, '../fixtures/stores', `${name}.gz`)));

test.each(Array.from({ length: LATEST_FORMAT_VERSION }, (_, at) => at + 1))(
  'a store of format %i opens whole, and goes on with no duplicates',
  async (version) => {
    const store = maintenanceSpace();
    const { chat, views } = JSON.parse(fixture(`format-${version}.json`).toString());
    store.file('chatbeam.duckdb', fixture(`format-${version}.duckdb`));
    const columns = Object.keys(views).map(
      (view) => `(SELECT list(v ORDER BY v) FROM ${view} AS v) AS ${view}`,
    );
    const shown = async () => (await store.query(`SELECT ${columns.join(', ')}`))[0];
    const run = (records) => store.run(records, (messages) => messages.apply(chatStats()));

    expect(views.messages).toHaveLength(8);
    expect(await shown()).toMatchObject(views);
    expect(await run(chat)).toMatchObject({ stored: 0, duplicates: 8, skippedByReason: { erased: 4 } });
    expect(await shown()).toMatchObject(views);
    expect(await run([...chat, record('new', 'goo')])).toMatchObject({ stored: 1 });
    expect(await store.table(`SELECT phrases FROM messages WHERE id = 'new'`)).toEqual([[['hype']]]);
    await store.expectVerified();
  },
);

test("the first release's store keeps a user's own tables and columns that are named like new ones", async () => {
  const store = maintenanceSpace();
  store.file('chatbeam.duckdb', fixture('format-1.duckdb'));
  await store.tamper(
    `CREATE TABLE stream_stats AS SELECT 1 AS mine; CREATE VIEW stream_viewers AS SELECT 2 AS mine`,
  );
  await store.run([record('new', 'hi', { _details: 'badges=vip/1' })], (messages) =>
    messages.apply(
      defineStep({
        name: 'test.own-badges',
        columns: { badges: 'integer', isFirst: 'string' },
        process: (message: object) => ({ ...message, badges: 3, isFirst: 'maybe' }),
      })(),
    ),
  );
  await store.run([record('newer')], undefined, { windowSeconds: 30 });
  expect(await store.table('FROM stream_stats, stream_viewers')).toEqual([[1, 2]]);
  const shown = (view) => store.table(`SELECT badges, is_first FROM ${view} WHERE id = 'new'`);
  expect([await shown('messages'), await shown('message_details')]).toEqual([
    [[3, 'maybe']],
    [['vip/1', false]],
  ]);
});

test("the first release's store is compared with an output before any run has opened it", async () => {
  const [store, upgraded] = [maintenanceSpace(), maintenanceSpace()];
  for (const one of [store, upgraded]) one.file('chatbeam.duckdb', fixture('format-1.duckdb'));
  await upgraded.run([record('new')], undefined, { out: [upgraded.out] });
  expect(await store.verify(upgraded.out)).toMatchObject({
    problems: [],
    differences: [{ view: 'messages', fault: 'extra', rows: 1 }],
  });
});

test("the first release's alerts are incidents, and stay as they are when newer kinds of rule are applied", async () => {
  const store = maintenanceSpace();
  const { views } = JSON.parse(fixture('format-1.json').toString());
  store.file('chatbeam.duckdb', fixture('format-1.duckdb'));
  const dashboard = await startDashboard({ db: store.db, port: 0 });
  const { get } = client(() => dashboard.url);
  try {
    expect((await get('incidents')).items).toMatchObject([
      { name: 'viral', groupKey: 'otters', messages: 4 },
    ]);
    expect((await get('topic_rules')).items).toEqual([]);
    for (const [table, rule] of Object.entries({
      topic_rules: { keywords: ['otters'] },
      alert_rules: { length: 600, count: 2, distinctUsers: true },
    })) {
      await get(table, 'POST', { name: 'new', ...rule });
      await get(`${table}/new/job`, 'POST');
      await eventually(async () => expect((await get(table)).items[0].job.state).toBe('done'));
    }
  } finally {
    await dashboard.close();
  }
  expect(await store.query(`FROM alerts ORDER BY alert_name DESC, window_start`)).toMatchObject([
    ...views.alerts,
    { alert_name: 'new', messages: 8 },
  ]);
  expect(await store.count('topic_messages')).toBe(4);
  await store.expectVerified();
});
