// What the Parquet sink does beyond the contract, and `query`'s formats for programs.
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createLayout, MESSAGES } from '../../model/tables.js';
import { tableRow, tombstone, userTable, withTables } from '../../model/user-tables.js';
import { createParquetSink } from '../../sinks/parquet/index.js';
import { call } from '../support/call-command.js';
import { readParquet } from '../support/parquet.js';
import { messageRow, rowOf } from '../support/sink-contract.js';
import { record, T0, workspace } from '../support/workspace.js';

const DAY = 86_400_000;
const FIRST_DAY = 'out/messages/day=2025-01-06';

describe('the sink', () => {
  let space;
  beforeEach(() => void (space = workspace()));
  const row = (id, text = 'hi') => messageRow(id, { text, ts: T0 });
  const files = () => readdirSync(space.path(FIRST_DAY));
  const texts = async () =>
    (await readParquet(space.path('out/messages/*/*.parquet'), 'FROM files ORDER BY id, version')).map(
      ({ text }) => text,
    );

  async function open(writer?, layout = createLayout()) {
    const sink = createParquetSink(`parquet:${space.path('out')}`, { writer, warn() {} });
    await sink.open(layout);
    return sink;
  }

  test('keeps a day to a few files while it runs, and to one with each key once when it closes', async () => {
    const sink = await open();
    for (let n = 0; n < 18; n++) await sink.write(MESSAGES, [row(n % 3, `take ${n}`)]);
    expect(files()).toHaveLength(3);
    await sink.close();
    expect([files().length, await texts()]).toEqual([1, ['take 15', 'take 16', 'take 17']]);
  });

  test('clears up after a crash in a merge, and leaves other files alone', async () => {
    const crashed = await open();
    for (const id of ['a', 'b']) await crashed.write(MESSAGES, [row(id, id)]);
    cpSync(space.path('out'), space.path('before'), { recursive: true });
    await crashed.close();
    cpSync(space.path('before'), space.path('out'), { recursive: true });
    writeFileSync(space.path(`${FIRST_DAY}/.${files()[0]}.partial`), 'PAR1');
    writeFileSync(space.path(`${FIRST_DAY}/notes.txt`), 'mine');
    await (await open()).close();
    expect([files(), await texts()]).toEqual([
      ['notes.txt', expect.stringMatching(/^part-/)],
      ['a', 'b'],
    ]);
  });

  test("a worker merges only its own files, and an erasure reaches everyone's", async () => {
    const [one, other] = [await open('w1'), await open('w2')];
    for (const [sink, id] of [
      [one, 'a'],
      [one, 'b'],
      [other, 'c'],
      [other, 'd'],
    ] as const)
      await sink.write(MESSAGES, [row(id, id)]);
    await one.close();
    expect(files()).toHaveLength(3);
    await other.erase({ keys: ['twitch:a', 'twitch:d'] });
    await other.close();
    expect(await texts()).toEqual(['b', 'c']);
  });

  test("a user's table ends as its view", async () => {
    const table = userTable({
      name: 'scores',
      key: ['team'],
      columns: { team: 'string', points: 'integer' },
    });
    const sink = await open(undefined, withTables(createLayout(), [table.definition]));
    const [red, blue] = ['red', 'blue'].map((team) => rowOf(table, tableRow(table, { team, points: 1 })));
    for (const rows of [[red, blue], [rowOf(table, tombstone(table, red.key))]])
      await sink.write(table, rows);
    await sink.close();
    expect(await readParquet(space.path('out/scores/*.parquet'))).toMatchObject([{ team: 'blue' }]);
  });
});

describe('the command', () => {
  const space = workspace();
  const chatbeam = (...args) => call([...args, '--offline'], { cwd: space.folder });
  const OUT = ['--out', 'parquet:chat/o[u]t'];
  const stored = (query) => readParquet(space.path('chat/o*t/messages/*/*.parquet'), query);
  beforeAll(async () => {
    space.file('chat/log.jsonl', [record(1, '@ann hi'), record(2, '=1+1', { user: 'kai', ts: T0 + DAY })]);
    expect(await chatbeam('run', 'chat', ...OUT)).toMatchObject({ status: 0 });
  });

  test('query keeps types in Parquet, even of empty and nested columns', async () => {
    const sql = `SELECT min(ts) AS ts, min(day) AS day, sum(length(text)) AS letters, 1.0::DOUBLE AS whole, max(bits) AS empty,
      '2025-01-06T12:00:00.000Z' AS "a ""text""", 9007199254740993 AS big, 'nan'::DOUBLE AS nan, list(username ORDER BY ts) AS users,
      histogram(channel) AS counts FROM messages`;
    const written = await chatbeam('query', sql, '--output-file', 'result.parquet');
    expect(written).toEqual({ status: 0, stdout: '', stderr: '' });
    const read = (query) => readParquet(space.path('result.parquet'), query);
    expect((await read('DESCRIBE files')).map((column) => column.column_type).join('; ')).toBe(
      'TIMESTAMP WITH TIME ZONE; DATE; BIGINT; DOUBLE; BIGINT; VARCHAR; BIGINT; DOUBLE; VARCHAR[]; STRUCT("key" VARCHAR, "value" UBIGINT)[]',
    );
    expect(await read('SELECT * REPLACE (big::VARCHAR AS big) FROM files')).toMatchObject([
      {
        ts: new Date(T0),
        letters: 11,
        empty: null,
        big: '9007199254740993',
        nan: NaN,
        users: ['mira', 'kai'],
      },
    ]);
  });

  test('query writes no Parquet to a terminal, over the ledger, or after an error', async () => {
    const parquet = ['query', 'SELECT nothing', '--format', 'parquet'];
    expect((await call(parquet, { cwd: space.folder, isTTY: true })).stderr).toContain('--output-file');
    expect((await chatbeam(...parquet, '--output-file', space.db)).stderr).toContain('is the ledger itself');
    const kept = space.file('kept.parquet', 'earlier');
    expect((await chatbeam(...parquet, '--output-file', kept)).stderr).toContain('The query failed');
    expect(readFileSync(kept, 'utf8')).toBe('earlier');
    expect((await chatbeam('query', 'SELECT 1 WHERE false', '--format', 'parquet')).stdout).toMatch(
      /^PAR1[^]*PAR1$/,
    );
  });

  test('CSV guards against formulas unless it is raw', async () => {
    const csv = ['query', 'SELECT text FROM messages ORDER BY ts', '--format', 'csv'];
    expect((await chatbeam(...csv)).stdout).toBe("text\n'@ann hi\n'=1+1\n");
    expect((await chatbeam(...csv, '--raw')).stdout).toBe('text\n@ann hi\n=1+1\n');
  });

  test('a run partitions by day and never imports its output, which verify and forget reach', async () => {
    expect(JSON.parse((await chatbeam('run', 'chat', ...OUT, '--json')).stdout)).toMatchObject({
      stored: 0,
      rejected: 0,
    });
    expect(await stored('SELECT day::VARCHAR AS day, text FROM files ORDER BY day')).toEqual([
      { day: '2025-01-06', text: '@ann hi' },
      { day: '2025-01-07', text: '=1+1' },
    ]);
    expect(await chatbeam('verify', ...OUT)).toMatchObject({ status: 0 });
    expect(await chatbeam('forget', '--user', 'kai', ...OUT)).toMatchObject({ status: 0 });
    expect(await stored('SELECT username FROM files')).toEqual([{ username: 'mira' }]);
    expect(existsSync(space.path('chat/o[u]t/messages/day=2025-01-07'))).toBe(false);
  });
});
