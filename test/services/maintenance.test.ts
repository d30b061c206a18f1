// Maintenance against real PostgreSQL and MongoDB servers, and the BigQuery emulator: whichever are running.
import '../support/fake-bigquery-transport.js';
import { randomBytes } from 'node:crypto';
import { Client } from 'pg';
import { querySql } from '../../sinks/index.js';
import { combiners, groupBy, windowInto, windowings } from '../../beam/index.js';
import { dedup, read, write, writeTable } from '../../index.js';
import { defineStep } from '../../beam/step.js';
import { analyze } from '../../pipelines/analyze.js';
import { scoreMessages } from '../../pipelines/sentiment.js';
import { ALL_TIME, withReadBack } from '../../maintenance/remote.js';
import { ALERTS, CHAT, DAY, RULES, maintenanceSpace } from '../maintenance/harness.js';
import { command } from '../support/command.js';
import { record, T0 } from '../support/workspace.js';

const { TEST_POSTGRES_URL, TEST_MONGODB_URL, TEST_BIGQUERY_HOST, TEST_BIGQUERY_STORAGE_HOST } = process.env;
const newName = () => `maintenance_${randomBytes(4).toString('hex')}`;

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
  withReadBack(url, async (store, { tables }) => {
    const values = [];
    for await (const page of store.rows(
      tables.find((table) => table.view === view),
      ALL_TIME,
    ))
      values.push(...page.map((row) => row[name]));
    return values.sort();
  });

async function inPostgres(url, sql) {
  const client = new Client(TEST_POSTGRES_URL);
  await client.connect();
  const schema = new URL(url).searchParams.get('schema');
  await client.query(`SET search_path = ${schema}; ${sql}`).finally(() => client.end());
}

/** A pipeline file that sends its own process the signal `STOP` when it comes to the second day. */
const STOPPING = `
  import { analyze, defineStep } from 'chatbeam';
  const stop = defineStep({
    name: 'stop',
    async process(message) {
      if (process.env.STOP && message.id === '1-0') {
        const heard = new Promise((resolve) => process.once('SIGINT', resolve));
        const alive = setInterval(() => {}, 1000);
        process.kill(process.pid, process.env.STOP);
        await heard.finally(() => clearInterval(alive));
      }
      return message;
    },
  });
  export default (messages) => messages.apply(stop()).apply(analyze(RULES));`;

const failsOnOdd = defineStep({
  name: 'test.maintenance.failsOnOdd',
  process(message) {
    if (message.text === 'odd') throw new Error('not yet');
    return message;
  },
});

// These two need no service, but make too many runs for `npm test`.
test('forget takes a login and its id out of everything, names the outputs that lack it, and keeps them out', async () => {
  const store = maintenanceSpace();
  const other = `jsonl:${store.path('other')}`;
  await store.analyze([...CHAT, '{"user":"WREN', '{"user":"wrenée'], { out: [store.out, other] });
  await store.tamper('INSERT INTO dismissed_alerts SELECT "key" FROM alerts');
  expect(await store.forget(['@Wren'], { outputs: [store.out] })).toMatchObject({
    users: expect.arrayContaining(['wren', 'UC42x']),
    messages: 2,
    erasedFrom: [store.out],
    pending: [other],
  });
  expect(await store.table('SELECT DISTINCT group_key FROM alerts')).toEqual([['otters']]);
  expect(await store.count(`dismissed_alerts WHERE "key" LIKE '%wren'`)).toBe(0);
  expect(await store.count(`dismissed_alerts WHERE "key" LIKE '%otters'`)).toBe(4);
  expect(await store.table('SELECT payload FROM dead_letters')).toEqual([['{"user":"wrenée']]);
  await store.expectVerified(store.out);
  expect(await store.verify(other)).toMatchObject({ ok: true, outputs: [{ pending: 4 }] });

  const renamed = record('later', 'hi', { user: 'finch', user_id: 'UC42x' });
  const mentions = ['a', 'b'].map((id) => record(id, '@wren'));
  const summary = await store.analyze([...CHAT, renamed, ...mentions], { out: [store.out, other] });
  expect(summary).toMatchObject({ stored: 2, skippedByReason: { erased: 3 } });
  expect(await store.count(`alerts WHERE group_key = 'wren'`)).toBe(0);
  await store.expectVerified(other);
});

test('reprocessing gives what a clean run with the new rules does, in an output too', async () => {
  const rules = {
    phrases: [{ name: 'greeting', regex: 'hello' }],
    alerts: [{ name: 'viral', filter: { hashtag: ['otters'] }, length: 60, slide: 30, count: 2 }],
  };
  const [store, clean] = [maintenanceSpace(), maintenanceSpace()];
  await store.analyze(CHAT, { out: [store.out] });
  await clean.analyze(CHAT, {}, rules);
  expect(await store.reprocess(analyze(rules), { period: { from: T0, to: T0 + DAY } })).toMatchObject({
    read: 4,
    changed: 4,
  });
  expect(await store.reprocess(analyze(rules), { outputs: [store.out] })).toMatchObject({
    changed: 4,
    unchanged: 4,
    problems: [],
  });
  for (const sql of [ALERTS, 'FROM messages ORDER BY id', 'FROM phrase_stats ORDER BY ALL']) {
    expect(await store.table(sql)).toEqual(await clean.table(sql));
  }
  await store.expectVerified(store.out);
  // The alerts that come back must not be taken away by their earlier removal.
  await store.reprocess(analyze(RULES));
  await store.reprocess(analyze(rules), { outputs: [store.out] });
  await store.expectVerified(store.out);
  expect(await store.count('pending_erasures')).toBe(0);
});

describe.each(running)('%s', (kind) => {
  test('is verified, forgets alone, and keeps the user out of any writer', async () => {
    const [url, store, fresh] = [await STORES[kind](), maintenanceSpace(), maintenanceSpace()];
    expect((await fresh.forget(['wren'], { db: undefined, outputs: [url] })).problems).toEqual([
      expect.stringMatching(/none of chatbeam's tables/),
    ]);
    await store.analyze([...CHAT, '{"user":"wren'], { out: [url] });
    await store.expectVerified(url);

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

  test("alone, forgets one platform's user and their text, and keeps only them out", async () => {
    const [url, store, fresh] = [await STORES[kind](), maintenanceSpace(), maintenanceSpace()];
    const chat = (round) => [
      record(`a${round}`, 'secret', { user: 'ab', user_id: '12826' }),
      record(`c${round}`, 'public', { platform: 'x', user: 'cd', user_id: '12826' }),
    ];
    await store.analyze(
      chat(1),
      { out: [url] },
      { alerts: [{ name: 'copy', groupBy: ['text'], length: 60, count: 1 }] },
    );
    const forget = (name, dryRun = false) => fresh.forget([name], { db: undefined, outputs: [url], dryRun });
    await expect(forget('12826')).rejects.toThrow('could be twitch:id:12826 (ab) or x:id:12826 (cd)');
    expect(Object.values((await forget('ab', true)).rows)).toMatchObject([{ messages: 1, alerts: 1 }]);
    expect(await forget('twitch:12826')).toMatchObject({ problems: [], people: [{ isStored: true }] });
    await fresh.run(chat(2), undefined, { out: [url] });
    expect(await column(url, 'messages', 'id')).toEqual(['c1', 'c2']);
    expect(await column(url, 'alerts', 'group_key')).toEqual(['public']);
  });

  test("follows a ledger's erasure, and loses the alerts that no longer hold", async () => {
    const [url, store] = [await STORES[kind](), maintenanceSpace()];
    await store.analyze(CHAT, { out: [url] });
    expect(await store.forget(['wren'], { outputs: [url] })).toMatchObject({ problems: [], pending: [] });
    expect(new Set(await column(url, 'alerts', 'group_key'))).toEqual(new Set(['otters']));
    await store.expectVerified(url);
  });

  if (kind === 'mongodb') return;

  test('is reprocessed alone, dead letters and all, and keeps its window', async () => {
    const [url, store] = [await STORES[kind](), maintenanceSpace()];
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
    expect(await withReadBack(url, async (_, layout) => layout.windowSeconds)).toBe(300);
  });

  if (kind !== 'postgres') return;

  test.each(['--out', '--store'])(
    'with %s ends as a clean run does, after reprocess is killed, stopped and run again',
    async (flag) => {
      const [url, cleanUrl, store, clean] = [
        await STORES[kind](),
        await STORES[kind](),
        maintenanceSpace(),
        maintenanceSpace(),
      ];
      const rules = {
        phrases: [{ name: 'greeting', regex: 'hello|love' }],
        alerts: [{ name: 'tags', groupBy: ['hashtag'], length: 60, slide: 20, count: 2 }],
      };
      await store.analyze(CHAT, { out: [url] });
      await clean.analyze(CHAT, { out: [cleanUrl] }, rules);
      const pipeline = store.file('stopping.ts', STOPPING.replace('RULES', JSON.stringify(rules)));
      const reprocess = (STOP) =>
        command(['reprocess', '--from=2025-01-06', '--pipeline', pipeline, flag, url, '--json'], {
          cwd: store.folder,
          env: { STOP, CHATBEAM_BATCH_SIZE: '2' },
        });

      expect(await reprocess('SIGKILL')).toMatchObject({ signal: 'SIGKILL' });
      await store.expectVerified();
      const stopped = await reprocess('SIGINT');
      expect(stopped).toMatchObject({ status: 1, stderr: expect.stringContaining('Run it again to finish') });
      // A ledger has the rows that were written back last in line, and PostgreSQL has them in order of time.
      expect(JSON.parse(stopped.stdout)).toMatchObject({ read: flag === '--out' ? 2 : 6, changed: 2 });
      const finished = await reprocess('');
      expect(finished).toMatchObject({ status: 0 });
      expect(JSON.parse(finished.stdout)).toMatchObject({ read: 8, changed: 2 });

      for (const sql of [
        'SELECT * FROM messages ORDER BY id',
        'SELECT * FROM phrase_stats ORDER BY window_start',
        'SELECT * FROM channel_stats ORDER BY window_start',
        'SELECT alert_name, group_key, window_start, messages FROM alerts ORDER BY 1, 2, 3',
      ]) {
        expect(await querySql(url, sql)).toEqual(await querySql(cleanUrl, sql));
      }
      if (flag === '--out') await store.expectVerified(url);
    },
  );

  test('keeps its alerts when only the unscored are scored, and loses a forgotten name from dismissals', async () => {
    const [url, store] = [await STORES[kind](), maintenanceSpace()];
    await store.analyze(CHAT, { out: [url] });
    await inPostgres(
      url,
      'UPDATE alert_rows SET messages = 9; CREATE TABLE dismissed_alerts AS SELECT key FROM alerts',
    );
    await store.reprocess(scoreMessages(), { store: url, subject: 'unscored' });
    expect(new Set(await column(url, 'alerts', 'messages'))).toEqual(new Set([9]));

    await store.forget(['wren'], { db: undefined, outputs: [url] });
    const { rows } = await querySql(url, 'SELECT DISTINCT split_part(key, chr(10), 2) FROM dismissed_alerts');
    expect(rows.flat().sort()).toEqual(['film', 'otters']);
  });

  test('has its own counters recounted, and is read whole over many pages', async () => {
    const [url, store] = [await STORES[kind](), maintenanceSpace()];
    await store.run(
      Array.from({ length: 5100 }, (_, n) => record(n, 'a\0b')),
      undefined,
      { out: [url] },
    );
    await inPostgres(url, 'UPDATE channel_stats_counters SET messages = 1');
    expect(await store.verify(url)).toMatchObject({
      outputs: [{ equal: 5100 }],
      differences: [{ view: 'channel_stats', day: '2025-01-06', fault: 'miscounted' }],
    });
  });
});

test.each(running)("%s remembers users' tables, for verify and for forget without a ledger", async (name) => {
  const [url, store] = [await STORES[name](), maintenanceSpace()];
  const columns = { username: 'string', channel: 'string', messages: 'integer' };
  const chat = CHAT.slice(0, 4).map((one) => ({ ...one, ts: Date.now() }));
  await store.runGraph((root) => {
    const messages = root.apply(read(store.file('chat.jsonl', chat))).apply(dedup());
    const count = (from, table, key) =>
      from
        .apply(groupBy(key).combining('id', combiners.count, 'messages'))
        .apply(writeTable({ name: table, key: [key], columns }));
    messages.apply(write(url));
    count(messages.apply(windowInto(windowings.sessions(600))), 'visits', 'username');
    count(messages, 'rooms', 'channel');
  });
  await store.expectVerified(url);
  const { problems } = await store.forget(['wren'], { db: undefined, outputs: [url] });
  expect(problems).toEqual([expect.stringContaining('erased or changed: rooms.')]);
  expect(await column(url, 'visits', 'username')).toEqual(['mira', 'tom']);
  expect((await store.verify(url)).differences).toContainEqual(
    expect.objectContaining({ view: 'visits', fault: 'missing', rows: 1 }),
  );
});
