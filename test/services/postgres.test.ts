import { randomBytes } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { Client } from 'pg';
import { createRuleTables, queryPostgres } from '../../clients/postgres.js';
import { ChatbeamError } from '../../model/errors.js';
import { createLayout, MESSAGES } from '../../model/tables.js';
import { definition, STATISTICS } from '../../model/views.js';
import { POSTGRES } from '../../sinks/postgres/dialect.js';
import { createPostgresSink } from '../../sinks/postgres/index.js';
import { call } from '../support/call-command.js';
import { readParquet } from '../support/parquet.js';
import { workspace } from '../support/workspace.js';
import { examplesOf } from '../support/manual.js';
import { startRelay } from '../support/relay.js';
import { failureOf, messageRow, sinkContract } from '../support/sink-contract.js';
import { variedChat } from '../support/varied-chat.js';

const SERVER = process.env.TEST_POSTGRES_URL;
if (!SERVER) throw new Error('These tests need PostgreSQL. Run them with `npm run test:services`.');
const { host, port, password } = new URL(SERVER);

const admin = new Client(SERVER);
beforeAll(() => admin.connect());
afterAll(() => admin.end());

let schema, url, warnings;
const sinks = [];
beforeEach(async () => {
  schema = `Test "${randomBytes(4).toString('hex')}"; --`;
  url = `${SERVER}?schema=${encodeURIComponent(schema)}`;
  warnings = [];
  await admin.query(`SET search_path = ${admin.escapeIdentifier(schema)}`);
});
afterEach(() => Promise.all(sinks.splice(0).map((sink) => sink.close())));

async function open(layout = createLayout(), at = url) {
  const sink = createPostgresSink(at, { warn: (line) => warnings.push(line) });
  sinks.push(sink);
  await sink.open(layout);
  return sink;
}
const query = async (sql, values?) => (await queryPostgres(url, sql, values)).rows;
const createSchema = () => admin.query(`CREATE SCHEMA ${admin.escapeIdentifier(schema)}`);
const chat = (count, seed) => variedChat(count, seed).map((fields, id) => messageRow(id, fields));

async function expectFinal(call, pattern) {
  const error = await failureOf(call);
  expect(error).toBeInstanceOf(ChatbeamError);
  expect(error.message).toMatch(pattern);
  expect(error.message).not.toMatch(new RegExp(`${password}|hush`));
}

async function expectExactCounters(seconds = 60) {
  for (const statistic of STATISTICS) {
    const sorted = (relation) => query(`SELECT * FROM ${relation} AS s ORDER BY s`);
    const defined = await sorted(`(${definition(statistic, 'messages', seconds, POSTGRES)})`);
    expect(defined).not.toEqual([]);
    expect(await sorted(statistic.name)).toEqual(defined);
  }
}

sinkContract(
  'PostgreSQL',
  async () => {
    const relay = await startRelay(Number(port));
    return {
      createSink: () => createPostgresSink(url.replace(host, relay.host), { warn() {} }),
      async read({ view }) {
        const { columns, rows } = await queryPostgres(url, `SELECT * FROM "${view}"`);
        return rows.map((row) => Object.fromEntries(columns.map((name, index) => [name, row[index]])));
      },
      setDown: relay.setDown,
      async rejectedText() {
        await admin.query(`ALTER TABLE message_rows ADD CHECK (text <> 'refused')`);
        return 'refused';
      },
      close: relay.close,
    };
  },
  { nul: '␀' },
);

describe('counters', () => {
  test('equal the definitions after writers race to open, add, replace and erase the same rows', async () => {
    const writers = await Promise.all([0, 1, 2, 3].map(() => open()));
    const newest = new Map();
    for (let round = 0; round < 6; round++) {
      // Each writer has the keys in another order, and some of them are new to all.
      const batches = writers.map((_, writer) =>
        variedChat(400, round * 4 + writer).map((fields, n) =>
          messageRow(round * 200 + ((n * [1, 399, 7, 211][writer]) % 400), fields),
        ),
      );
      for (const row of batches.flat()) newest.set(row.key, row.version);
      const keys = round > 0 ? [...newest.keys()].filter((key) => +key.slice(7) < round * 50) : [];
      for (const key of keys) newest.delete(key);
      await Promise.all([
        ...writers.map((sink, writer) => sink.write(MESSAGES, batches[(writer + round) % 4])),
        writers[round % 4].erase({ keys }),
      ]);
    }
    expect(new Map(await query('SELECT key, version FROM message_rows'))).toEqual(newest);
    await expectExactCounters();
    await writers[0].erase({ users: ['ann', 'bob'] });
    await expectExactCounters();
    await writers[0].erase({ keys: [...newest.keys()] });
    for (const { name } of STATISTICS) expect(await query(`SELECT * FROM ${name}`)).toEqual([]);
  });

  test('stay exact, with no deadlock, when writers meet the same keys from opposite ends', async () => {
    const writers = [await open(), await open()];
    // Slowing each row down makes the two transactions overlap.
    await admin.query(`
      CREATE FUNCTION dawdle() RETURNS trigger AS 'BEGIN PERFORM pg_sleep(0.01); RETURN NEW; END' LANGUAGE plpgsql;
      CREATE TRIGGER dawdle BEFORE INSERT ON message_rows FOR EACH ROW EXECUTE FUNCTION dawdle()`);
    for (const seed of [1, 3]) {
      const backwards = variedChat(50, seed).map((fields, n) => messageRow(49 - n, fields));
      await Promise.all([
        writers[0].write(MESSAGES, backwards),
        writers[1].write(MESSAGES, chat(50, seed + 1)),
      ]);
    }
    await expectExactCounters();
  });

  test('are recounted for a new window, which a writer that is already open then follows', async () => {
    const earlier = await open();
    await earlier.write(MESSAGES, chat(300, 1));
    await open(createLayout({}, 7));
    await expectExactCounters(7);
    await earlier.write(MESSAGES, chat(400, 2));
    await expectExactCounters(7);
  });

  test('are recounted if one of their tables was dropped', async () => {
    await (await open()).write(MESSAGES, chat(200, 1));
    await admin.query('DROP TABLE emote_stats_counters CASCADE');
    await open();
    await expectExactCounters();
  });

  test('count names too long for an index, apart', async () => {
    const long = randomBytes(6000).toString('hex');
    const sink = await open();
    const rows = ['1', '2', '2', '\0'].map((end, id) =>
      messageRow(id, { channel: long + end, username: long + end, userId: long, emotes: [long + end] }),
    );
    expect(await sink.write(MESSAGES, rows)).toEqual([]);
    expect(await query('SELECT messages FROM channel_stats ORDER BY 1')).toEqual([[1], [1], [2]]);
    await sink.erase({ users: [`${long}1`, `${long}\0`] });
    expect(await query('SELECT emote, occurrences FROM emote_stats')).toEqual([[`${long}2`, 2]]);
  });

  test('cannot be put wrong through a view', async () => {
    await open();
    await expect(admin.query('DELETE FROM messages')).rejects.toThrow(/cannot delete from view/);
  });
});

test.each([
  [`messages WHERE channel = 'otter' AND ts >= '2024-03-10'`, /Index Cond: .*channel.*ts/],
  [`messages WHERE day = '2024-03-10'`, /message_rows_by_window/],
  [`user_stats WHERE window_start >= '2024-03-10'`, /message_rows_by_window/],
  [`emote_stats WHERE channel = 'otter' AND window_start >= '2024-03-10'`, /Index Cond: .*window_start/],
  [`topic_minute_counters WHERE window_start >= '2024-03-10'`, /Index Cond: .*window_start/],
])('an index serves %s', async (from, plan) => {
  await open();
  await admin.query('SET enable_seqscan = off');
  const { rows } = await admin.query(`EXPLAIN SELECT * FROM ${from}`);
  expect(rows.map((row) => row['QUERY PLAN']).join('\n')).toMatch(plan);
});

describe("the user's own relations", () => {
  test("under a view's name are left alone, and the other views work", async () => {
    await createSchema();
    await admin.query(`CREATE TABLE messages AS SELECT 'ann' AS username; CREATE TABLE phrases (mine int)`);
    const sink = await open();
    await sink.write(MESSAGES, [messageRow('a', { username: 'bob' })]);
    await sink.erase({ users: ['ann'] });
    expect(warnings).toEqual([expect.stringMatching(/names are taken: messages\.$/)]);
    expect(await query('SELECT * FROM messages')).toEqual([['ann']]);
    expect((await queryPostgres(url, 'SELECT * FROM phrases')).columns).toEqual(['mine']);
    expect(await query('SELECT username FROM user_stats')).toEqual([['bob']]);
  });

  test.each(['message_rows', 'channel_stats_counters', 'chatbeam_settings'])(
    'under the name %s stop the output, which makes nothing',
    async (name) => {
      await createSchema();
      await admin.query(`CREATE TABLE ${name} (mine int)`);
      await expectFinal(open, new RegExp(`"${name}" that chatbeam did not make`));
      expect(await query('SELECT tablename FROM pg_tables WHERE schemaname = $1', [schema])).toEqual([
        [name],
      ]);
    },
  );

  test('that read our views outlast new columns and windows', async () => {
    await (await open()).write(MESSAGES, [messageRow('a')]);
    await admin.query('CREATE VIEW mine AS SELECT id, messages FROM messages, channel_stats');
    await open(createLayout({ wordCount: 'integer' }, 10));
    expect(await query('SELECT * FROM mine')).toEqual([['a', 1]]);
    await expectFinal(() => open(createLayout({ wordCount: 'string' })), /"word_count" .* as bigint/);
  });
});

describe('connecting', () => {
  test('takes the password from PGPASSWORD', async () => {
    const bare = url.replace(`:${password}`, '');
    await expectFinal(() => open(undefined, bare), /PGPASSWORD/);
    process.env.PGPASSWORD = password;
    await open(undefined, bare).finally(() => delete process.env.PGPASSWORD);
    expect(await query('SELECT count(*) FROM messages')).toEqual([[0]]);
  });

  test('names a wrong password, a missing database, a lacking right and an unfit encoding', async () => {
    const name = `test_${randomBytes(4).toString('hex')}`;
    const at = (from, to) => () => open(undefined, url.replace(from, to));
    await expectFinal(at(password, 'hush'), /password authentication failed/);
    await expectFinal(at('/postgres?', `/${name}?`), /does not exist.*createdb/);
    await expectFinal(at('?', '?sslmode=verify-full&'), /sslmode/);
    await admin.query(`CREATE USER ${name} PASSWORD 'hush'`);
    await expectFinal(at(/\/\/.*@/, `//${name}:hush@`), /permission denied.*Grant/);
    await admin.query(`CREATE DATABASE ${name} ENCODING 'LATIN1' TEMPLATE template0`);
    await expectFinal(at('/postgres?', `/${name}?`), /encoding LATIN1/);
  });

  test('to a server that is down is an outage, and closing ends a write that gets no answer', async () => {
    const relay = await startRelay(Number(port));
    const relayed = url.replace(host, relay.host);
    try {
      relay.setDown(true);
      const outage = await failureOf(() => open(undefined, relayed));
      expect(outage).not.toBeInstanceOf(ChatbeamError);
      expect(outage.message).not.toContain(password);
      await expectFinal(() => queryPostgres(relayed, 'SELECT 1'), /Check the server/);
      relay.setDown(false);
      const [sink] = sinks;
      await sink.open(createLayout());
      relay.silence();
      const failure = failureOf(() => sink.write(MESSAGES, [messageRow('a')]));
      while (relay.held === 0) await delay(5);
      await sink.close();
      expect(await failure).not.toBeInstanceOf(ChatbeamError);
    } finally {
      await relay.close();
    }
  });

  test('a table that no longer fits stops the output, and refuses no row', async () => {
    const sink = await open();
    await admin.query('ALTER TABLE message_rows ADD COLUMN mine int NOT NULL');
    await expectFinal(() => sink.write(MESSAGES, [messageRow('a')]), /"mine"/);
  });
});

describe('queries', () => {
  test('give plain JSON, in UTC', async () => {
    const sql = `SELECT 1::int8, 9007199254740993, sum(2::int8), 0.5, 'NaN'::float8, 1e300::float8, true, null,
      timestamptz '2024-03-10 01:02:03.456789+02', timestamp '2024-03-10 01:02', date '2024-03-10',
      ARRAY[1::int8, null], ARRAY['a,b', 'NULL'], '{"a":1}'::jsonb, interval '1 hour', $1::text`;
    expect((await query(sql, ["'; --"]))[0]).toEqual([
      ...[1, '9007199254740993', 2, 0.5, 'NaN', 1e300, true, null],
      ...['2024-03-09T23:02:03.456Z', '2024-03-10T01:02:00.000Z', '2024-03-10'],
      ...[[1, null], ['a,b', 'NULL'], { a: 1 }, '01:00:00', "'; --"],
    ]);
  });

  test('keep their types in Parquet', async () => {
    const space = workspace();
    const sql = `SELECT sum(2::int8) AS total, null::int4 AS empty, timestamptz '2024-03-10 01:02+02' AS ts,
      ARRAY['a,b'] AS tags, '{"a":1}'::jsonb AS json`;
    const flags = ['--from', url, '--format', 'parquet', '--output-file', 'result.parquet', '--offline'];
    expect(await call(['query', sql, ...flags], { cwd: space.folder })).toMatchObject({ status: 0 });
    expect(
      await readParquet(space.path('result.parquet'), 'SELECT *, typeof(empty) AS type FROM files'),
    ).toEqual([
      {
        total: 2,
        empty: null,
        type: 'BIGINT',
        ts: new Date('2024-03-09T23:02Z'),
        tags: ['a,b'],
        json: '{"a":1}',
      },
    ]);
  });

  test('can only read, one at a time', async () => {
    await open();
    await expectFinal(() => query('DELETE FROM message_rows'), /can only read/);
    await expectFinal(() => query('COMMIT; DELETE FROM message_rows'), /more than one statement/);
    await expectFinal(() => query(' ; '), /empty/);
    await expectFinal(() => query('SELECT * FROM nowhere'), /"nowhere" does not exist/);
  });

  test("and the rules in the manual run, and the rules' tables keep them", async () => {
    await Promise.all([createRuleTables(url), createRuleTables(url)]);
    await admin.query(`INSERT INTO phrases(name, regex) VALUES ('gg', 'g+')`);
    await (
      await open()
    ).write(MESSAGES, [messageRow('a', { ts: Date.now(), channel: 'otter', emotes: ['LUL'] })]);
    expect(await query('SELECT * FROM phrases')).toEqual([['gg', 'g+', null, false, true]]);
    const samples = examplesOf('sinks.md', 'PostgreSQL', 'sql');
    expect(samples.length).toBeGreaterThan(1);
    for (const sql of samples) expect((await admin.query(sql)).rowCount).toBe(1);
  });
});
