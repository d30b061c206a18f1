// Upkeep against real PostgreSQL and MongoDB servers, and the BigQuery emulator: whichever are running.
import '../support/fake-bigquery-transport.js';
import { randomBytes } from 'node:crypto';
import { Client } from 'pg';
import { querySql } from '../../clients/sql.js';
import { defineStep } from '../../beam/step.js';
import { analyze } from '../../pipelines/analyze.js';
import { ALL_TIME, withStore } from '../../runners/upkeep/remote.js';
import { CHAT, RULES, upkeep } from '../runners/upkeep/harness.js';
import { record } from '../support/workspace.js';

const { TEST_POSTGRES_URL, TEST_MONGODB_URL, TEST_BIGQUERY_HOST, TEST_BIGQUERY_STORAGE_HOST } = process.env;
const newName = () => `upkeep_${randomBytes(4).toString('hex')}`;

const STORES = {
  postgres: TEST_POSTGRES_URL && (async () => `${TEST_POSTGRES_URL}?schema=${newName()}`),
  mongodb: TEST_MONGODB_URL && (async () => `mongodb://${new URL(TEST_MONGODB_URL).host}/${newName()}`),
  bigquery: TEST_BIGQUERY_HOST && newDataset,
};
const running = Object.keys(STORES).filter((name) => STORES[name]);
if (running.length === 0) throw new Error('These tests need a store. Run them with `npm run test:services`.');

async function newDataset() {
  process.env.BIGQUERY_EMULATOR_HOST = TEST_BIGQUERY_HOST;
  process.env.BIGQUERY_STORAGE_EMULATOR_HOST = TEST_BIGQUERY_STORAGE_HOST;
  const datasetReference = { projectId: 'chatbeam-test', datasetId: newName() };
  const origin = TEST_BIGQUERY_HOST.replace(/^(http:\/\/)?/, 'http://');
  await fetch(`${origin}/bigquery/v2/projects/chatbeam-test/datasets`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ datasetReference }),
  });
  return `bigquery:chatbeam-test.${datasetReference.datasetId}`;
}

const column = (url, view, name) =>
  withStore(url, async (store, { tables }) => {
    const values = [];
    for await (const page of store.rows(
      tables.find((table) => table.view === view),
      ALL_TIME,
    ))
      values.push(...page.map((row) => row[name]));
    return values.sort();
  });

const failsOnOdd = defineStep({
  name: 'test.upkeep.failsOnOdd',
  process(message) {
    if (message.text === 'odd') throw new Error('not yet');
    return message;
  },
});

describe.each(running)('%s', (kind) => {
  test('is verified, forgets alone, and keeps the user out of any writer', async () => {
    const [url, store, fresh] = [await STORES[kind](), upkeep(), upkeep()];
    expect((await fresh.forget(['wren'], { db: undefined, outputs: [url] })).problems).toEqual([
      expect.stringMatching(/none of chatbeam's tables/),
    ]);
    await store.analyze([...CHAT, '{"user":"wren'], { out: [url] });
    await store.expectSound(url);

    expect(await fresh.forget(['@WREN'], { db: undefined, outputs: [url] })).toMatchObject({
      problems: [],
      users: expect.arrayContaining(['UC42x']),
    });
    const { differences } = await store.verify(url);
    expect(differences.map(({ view, fault }) => `${view} ${fault}`)).toEqual(
      ['alerts', 'alerts', 'dead_letters', 'messages', 'messages'].map((view) => `${view} missing`),
    );
    await fresh.run([record('x', 'hi', { user: 'finch', user_id: 'UC42x' }), record('y')], undefined, {
      out: [url],
    });
    expect(await column(url, 'messages', 'id')).toEqual(['0-1', '0-2', '0-3', '1-1', '1-2', '1-3', 'y']);
  });

  test("follows a ledger's erasure, and loses the alerts that no longer hold", async () => {
    const [url, store] = [await STORES[kind](), upkeep()];
    await store.analyze(CHAT, { out: [url] });
    expect(await store.forget(['wren'], { outputs: [url] })).toMatchObject({ problems: [], owed: [] });
    expect(new Set(await column(url, 'alerts', 'group_key'))).toEqual(new Set(['otters']));
    await store.expectSound(url);
  });

  if (kind === 'mongodb') return;

  test('is reprocessed alone, dead letters and all, and keeps its window', async () => {
    const [url, store] = [await STORES[kind](), upkeep()];
    const broken = (messages) => messages.apply(failsOnOdd()).apply(analyze(RULES));
    await store.run([...CHAT, record('odd', 'odd')], broken, { out: [url], windowSeconds: 300 });
    const pipeline = analyze({
      phrases: [{ name: 'any', regex: 'hello|odd' }],
      alerts: [{ name: 'busy', length: 60, slide: 60, count: 4 }],
    });
    expect(await store.reprocess(pipeline, { store: url })).toMatchObject({
      read: 8,
      changed: 8,
      problems: [],
    });
    expect(await store.reprocess(pipeline, { store: url, subject: 'dead letters' })).toMatchObject({
      changed: 1,
    });
    const rows = async (sql) => (await querySql(url, sql)).rows;
    expect(await rows('SELECT alert_name, messages FROM alerts ORDER BY window_start')).toEqual([
      ['busy', 5],
      ['busy', 4],
    ]);
    expect(await rows('SELECT phrase_name, matches FROM phrase_stats ORDER BY window_start')).toEqual([
      ['any', 2],
      ['any', 1],
    ]);
    expect(await rows('SELECT stage FROM dead_letters WHERE resolved_at IS NULL')).toEqual([]);
    expect(await withStore(url, async (_, layout) => layout.windowSeconds)).toBe(300);
  });

  if (kind !== 'postgres') return;

  test('has its own counters recounted, and is read whole over many pages', async () => {
    const [url, store] = [await STORES[kind](), upkeep()];
    await store.run(
      Array.from({ length: 5100 }, (_, n) => record(n, 'a\0b')),
      undefined,
      { out: [url] },
    );
    const client = new Client(TEST_POSTGRES_URL);
    await client.connect();
    const schema = new URL(url).searchParams.get('schema');
    await client
      .query(`UPDATE ${schema}.channel_stats_counters SET messages = 1`)
      .finally(() => client.end());
    expect(await store.verify(url)).toMatchObject({
      outputs: [{ equal: 5100 }],
      differences: [{ view: 'channel_stats', day: '2025-01-06', fault: 'miscounted' }],
    });
  });
});
