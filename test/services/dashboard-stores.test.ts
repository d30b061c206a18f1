// One run fills DuckDB and another store, and both must give the same highlights and report.
import '../support/fake-bigquery-transport.js';
import { randomUUID } from 'node:crypto';
import { createContext } from '../../dashboard/api/context.js';
import { findHighlights } from '../../dashboard/highlights/index.js';
import { startDashboard } from '../../dashboard/index.js';
import { createReport } from '../../dashboard/report/index.js';
import { during, NoStoreError, openStore, sql } from '../../dashboard/store.js';
import { findTrends } from '../../dashboard/trends/index.js';
import { createLayout } from '../../model/tables.js';
import { hasTerm } from '../../dashboard/trends/terms.js';
import { createBigQuerySink } from '../../sinks/bigquery/index.js';
import { streamRoutesContract, streamViewsContract } from '../dashboard/api/streams-contract.js';
import { reprocessStore } from '../../maintenance/reprocess.js';
import { alerts } from '../../transforms/alerts/index.js';
import { topics } from '../../transforms/topics/index.js';
import { client } from '../dashboard/api/fixture.js';
import { BURST_START, BURSTS, catchingBursts, INCIDENTS, RAID } from '../support/bursts.js';
import { startFakeBigQuery } from '../support/fake-bigquery.js';
import { analyse, AWKWARD_TEXTS, SHOW } from '../support/erupting-chat.js';
import { fillStreams } from '../support/stream-chat.js';
import { listed, PLANTED, RISE, TRENDING } from '../support/trending-chat.js';
import { T0, workspace } from '../support/workspace.js';

jest.setTimeout(300_000);

const { TEST_POSTGRES_URL, TEST_BIGQUERY_HOST, TEST_BIGQUERY_STORAGE_HOST } = process.env;
if (!TEST_POSTGRES_URL || !TEST_BIGQUERY_HOST) {
  throw new Error(
    'These tests need PostgreSQL and the BigQuery emulator. Run them with `npm run test:services`.',
  );
}

const NAME = `test_${randomUUID().slice(0, 8)}`;

async function newDataset(name = NAME) {
  process.env.BIGQUERY_EMULATOR_HOST = TEST_BIGQUERY_HOST;
  process.env.BIGQUERY_STORAGE_EMULATOR_HOST = TEST_BIGQUERY_STORAGE_HOST;
  await fetch(`http://${TEST_BIGQUERY_HOST}/bigquery/v2/projects/chatbeam-test/datasets`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ datasetReference: { datasetId: name } }),
  });
  return `bigquery:chatbeam-test.${name}`;
}

describe.each([
  ['PostgreSQL', async () => `${TEST_POSTGRES_URL}?schema=${NAME}`],
  ['BigQuery', newDataset],
])('%s', (name, create) => {
  let store, duckdb, space, from;
  beforeAll(async () => {
    [space, from] = [workspace(), await create()];
    [store, duckdb] = await Promise.all([openStore({ from }), openStore({ db: space.db })]);
    await expect(store.query(sql`SELECT id FROM messages`)).rejects.toThrow(NoStoreError);
    await analyse(space, [...SHOW, ...TRENDING], ['--out', from, '--window', '30s']);
  });
  afterAll(() => Promise.all([store.close(), duckdb.close()]));

  // The emulator does not give a view's definition back, so BigQuery's window is tested on the fake.
  if (name === 'PostgreSQL')
    test('knows its window', async () => expect(await store.windowSeconds()).toBe(30));

  test.each(AWKWARD_TEXTS)('finds the text %j', async (text) => {
    const has = store.dialect.textHas(sql`text`, text.toLowerCase());
    const found = await store.query(sql`SELECT text, ts FROM messages WHERE text IN ${[text]} AND ${has}`);
    expect(found).toEqual([{ text, ts: '2025-01-06T12:00:05.000Z' }]);
  });

  test('looks in lists', async () => {
    const where = sql.and(
      store.dialect.listHas(sql`emotes`, 'Kappa'),
      sql`id NOT IN ${[]}`,
      sql`channel = 'otter'`,
    );
    expect(await store.query(sql`SELECT COUNT(*) AS n FROM messages WHERE ${where}`)).toEqual([{ n: 50 }]);
  });

  test('finds the same highlights', async () => {
    const expected = await findHighlights(duckdb, { from: T0 + 500_000, to: T0 + 3_600_000 });
    expect(expected).toHaveLength(1);
    expect(await findHighlights(store, { from: T0 + 500_000, to: T0 + 3_600_000 })).toEqual(expected);
  });

  test('finds the same trends', async () => {
    const find = (from, scope, sample?) =>
      findTrends(createContext({ store: from, rules: from }, {}), scope, { top: 20, sample });
    const hour = { channel: 'crane', from: T0 + RISE * 1000, to: T0 + (RISE + 3600) * 1000 };
    expect(listed(await find(store, hour))).toEqual(PLANTED);
    // It has no start, and its middle message is in the first day's chat.
    const open = { to: T0 + (RISE + 1500) * 1000 };
    const expected = await find(duckdb, open, 1000);
    expect([expected.sampledOneIn, expected.items.length > 0]).toEqual([7, true]);
    expect(await find(store, open, 1000)).toEqual(expected);
  });

  test.each([
    ['dragon', 64],
    ['Elden ring', 50],
    ['победа', 25],
    ['drag', 0],
  ])('finds the messages behind the trend %j', async (term, found) => {
    const rows = await store.query(sql`SELECT COUNT(*) AS found FROM messages WHERE ${hasTerm(store, term)}`);
    expect(rows).toEqual([{ found }]);
  });

  test.each([{}, { anonymize: true, hiddenChannels: ['heron'] }])(
    'gives the same report for %j',
    async (options) => {
      const all = { ...options, limit: 2 };
      expect(await createReport(store, all)).toBe(await createReport(duckdb, all));
    },
  );

  test('gives the same incidents, names the rules that reprocess would take off, and adds one alone', async () => {
    // A dataset has no table of topics unless its user makes one.
    const watching = (messages) => catchingBursts(messages.apply(topics({ rulesFrom: from })));
    await space.run(BURSTS, watching, { out: [from], windowSeconds: 30 });
    const period = { from: BURST_START, to: BURST_START + 600_000 };
    const dashboards = await Promise.all(
      [{ from }, { db: space.db }].map((one) => startDashboard({ ...one, port: 0 })),
    );
    try {
      for (const [channel, expected] of [
        ['', INCIDENTS],
        ['&channel=otter', INCIDENTS.slice(2)],
      ]) {
        const [found, inLedger] = await Promise.all(
          dashboards.map(({ url }) =>
            client(() => url).get(`incidents?from=${period.from}&to=${period.to}${channel}`),
          ),
        );
        expect(found).toEqual(inLedger);
        expect(found.items).toMatchObject(expected);
      }
    } finally {
      await Promise.all(dashboards.map((dashboard) => dashboard.close()));
    }
    const approve = jest.fn(async () => false);
    const reprocess = (rule, options) =>
      reprocessStore(alerts({ rules: [rule] }), {
        ...{ db: '', store: from, subject: 'messages', period, ...options },
        ...{ outputs: [], outputTimeout: 20_000, signal: new AbortController().signal, warn() {} },
      });
    await reprocess(RAID, { approve });
    expect(approve.mock.calls).toEqual([[[{ kind: 'alert rule', name: 'spam', matches: 72 }]]]);

    await reprocess({ ...RAID, name: 'wave' }, { addsRules: true });
    expect(
      await store.query(sql`SELECT alert_name AS name, COUNT(*) AS windows FROM alerts
        WHERE ${during('window_start', period)} GROUP BY 1 ORDER BY 1`),
    ).toEqual(Object.entries({ raid: 29, spam: 58, wave: 29 }).map(([name, windows]) => ({ name, windows })));
  });

  test('edits rules where it holds any', async () => {
    const edit = store.execute(sql`INSERT INTO phrases (name, regex) VALUES (${"it's"}, ${'\\d'})`);
    if (name === 'BigQuery') return expect(edit).rejects.toThrow('holds no rules');
    expect(await edit).toBe(1);
    expect(await store.query(sql`SELECT regex FROM phrases WHERE name = ${"it's"}`)).toEqual([
      { regex: '\\d' },
    ]);
  });
});

describe.each([
  ['PostgreSQL', async () => `${TEST_POSTGRES_URL}?schema=${NAME}_streams`],
  ['BigQuery', () => newDataset(`${NAME}_streams`)],
])('the streams in %s', (_, create) => {
  let store, dashboard;
  beforeAll(async () => {
    const from = await create();
    await fillStreams(workspace(), { out: [from] });
    store = await openStore({ from });
    dashboard = await startDashboard({ from, port: 0, offline: true });
  });
  afterAll(() => Promise.all([store.close(), dashboard.close()]));

  streamViewsContract(() => store);
  streamRoutesContract(() => dashboard.url);
});

test("reads a BigQuery dataset's window from its views", async () => {
  const fake = await startFakeBigQuery();
  Object.assign(process.env, fake.env);
  const sink = createBigQuerySink(fake.url, { batchSize: 1, warn() {} });
  try {
    await sink.open(createLayout({}, 30));
    expect(await (await openStore({ from: fake.url })).windowSeconds()).toBe(30);
  } finally {
    await sink.close();
    await fake.close();
  }
});
