import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { readAddress } from '../../ledger/control/protocol.js';
import { beginCall, call } from '../support/call-command.js';
import { command, commandJson, freePort, startCommand } from '../support/command.js';
import { eventually, jsonLines, record, T0, workspace } from '../support/workspace.js';

const EXAMPLES = join(__dirname, '..', '..', 'examples');

test('a run prints a summary in which chat text cannot command the terminal, and query prints each format', async () => {
  const store = workspace();
  const options = { cwd: store.folder };
  store.file('chat.jsonl', [record(1, '=1+1, "great" LUL', { user: 'mi\u001b[2Jra' }), 'bad']);
  store.file('emotes.txt', 'LUL\n');
  const run = await call(['run', 'chat.jsonl', '--offline', '--emotes', 'emotes.txt'], options);
  expect(run).toMatchObject({ status: 0, stderr: "chatbeam: chat.jsonl: read as chatbeam's own records.\n" });
  expect(run.stdout).toMatch(
    /Read +2\nStored +1\n.*Rejected +1 .*Top emotes +LUL \(1\)\nTop chatters +mi\\u001b\[2jra \(1\)\nSentiment /s,
  );

  const sql = 'SELECT text, ts, emotes, 1::BIGINT AS n, lang FROM messages';
  const query = (format) => call(['query', sql, '--format', format], options);
  const [table, csv, json] = [await query('table'), await query('csv'), await query('json')];
  const ts = new Date(T0).toISOString();
  expect(table.stdout.split('\n').slice(2)).toEqual([
    `=1+1, "great" LUL  ${ts}  ["LUL"]  1  NULL`,
    '(1 row)',
    '',
  ]);
  expect(csv.stdout).toBe(`text,ts,emotes,n,lang\n"'=1+1, ""great"" LUL",${ts},"[""LUL""]",1,\n`);
  expect(JSON.parse(json.stdout)).toEqual([
    { text: '=1+1, "great" LUL', ts, emotes: ['LUL'], n: 1, lang: null },
  ]);
});

test('a query whose reader has paused lets go of the store', async () => {
  const store = workspace();
  await store.run([record(1)]);
  const query = beginCall(['query', 'FROM range(50000)', '--format', 'csv'], { cwd: store.folder });
  query.stdout.pause();
  try {
    await eventually(() => expect(query.stdout.readableLength).toBeGreaterThan(0));
    expect(await eventually(() => store.run([record(2)]))).toMatchObject({ stored: 1 });
  } finally {
    query.stdout.resume();
  }
  expect((await query.ended).stdout.split('\n').slice(1, -1).join()).toBe([...Array(50_000).keys()].join());
});

test("a user's pipeline file runs from anywhere, with the example config and no driver, and its columns are stored", async () => {
  const store = workspace();
  const pipeline = store.file('mine.ts', readFileSync(join(EXAMPLES, 'shouting.ts')));
  const args = [
    'run',
    '-',
    '--offline',
    '--json',
    '--pipeline',
    pipeline,
    '--config',
    join(EXAMPLES, 'chatbeam.yaml'),
  ];
  const input = jsonLines([record(1, 'LETS GOOO'), record(2, 'calm')]);
  const spy = `process.on('exit', () => require('fs').writeFileSync('loaded', Object.keys(require.cache).join()))`;
  store.file('spy.cjs', spy);
  const env = { NODE_OPTIONS: '--require ./spy.cjs' };
  expect(await commandJson(args, { cwd: store.folder, input, env })).toMatchObject({ read: 2, stored: 2 });
  const drivers =
    /(?<=node_modules.)(@duckdb|@google-cloud|@platformatic|pg|mongodb|tmi\.js|twitter-api-v2|fastify)(?=[/\\])/g;
  expect([...new Set(readFileSync(store.path('loaded'), 'utf8').match(drivers))]).toEqual(['@duckdb']);
  expect(await store.table('SELECT shouting, word_count, phrases FROM messages')).toEqual([
    [true, 2, ['hype']],
    [false, 1, []],
  ]);
});

test('a live run answers queries, takes new rules, serves metrics, and commits what it has read at Ctrl-C', async () => {
  const store = workspace();
  const port = await freePort();
  const flags = [
    '--offline',
    '--json',
    '--batch-size',
    '2',
    '--batch-interval',
    '1h',
    '--rules-interval',
    '50ms',
  ];
  const run = startCommand(['run', '-', ...flags, '--metrics-port', String(port)], { cwd: store.folder });
  const say = (...ids) => run.child.stdin.write(jsonLines(ids.map((id) => record(id, 'lets go'))));
  const get = async (path) => (await fetch(`http://127.0.0.1:${port}${path}`)).text();
  say(1, 2);
  await eventually(async () => expect(await get('/metrics')).toContain('chatbeam_messages_stored_total 2'));
  expect(JSON.parse(await get('/healthz'))).toEqual({ status: 'ok', outputs: {} });
  await eventually(async () => expect(await store.count('messages')).toBe(2));

  await store.query(`INSERT INTO phrases (name, regex) VALUES ('hype', 'le+ts ?go+'), ('broken', '(')`);
  await store.query(
    `INSERT INTO alert_rules (name, filter, length, count) VALUES ('hyped', '{"phrase": "hype"}', 60, 2), ('never', '', 60, 0)`,
  );
  await eventually(() =>
    expect(run.output.stderr).toMatch(/(Rule "(broken|never)" of the table \w+ is left out.*){2}/s),
  );
  say(3, 4, 5);
  await eventually(async () =>
    expect(await store.table('SELECT alert_name, messages FROM alerts')).toEqual([['hyped', 2]]),
  );

  run.child.kill('SIGINT');
  const { status, stdout } = await run.ended;
  expect([status, JSON.parse(stdout).stored]).toEqual([0, 5]);
  expect(await store.table('SELECT matches FROM phrase_stats')).toEqual([[3]]);
  expect(await store.table('SELECT messages FROM alerts')).toEqual([[3]]);
});

test('neither a cancelled query nor one that wants all the memory disturbs a live run', async () => {
  const store = workspace();
  const options = { cwd: store.folder };
  const run = startCommand(['run', '-', '--offline', '--json', '--batch-interval', '10ms'], options);
  let sent = 0;
  const say = () =>
    run.child.stdin.write(jsonLines(Array.from({ length: 200 }, () => record(sent++, 'some text'))));
  say();
  await eventually(async () => expect(await store.count('messages')).toBe(200));
  const talking = setInterval(say, 100);
  const greedy = `SELECT len(string_agg(repeat(text, 300) || range, ' ')) FROM messages, range(100000)`;
  const { socket, token } = readAddress(store.db);
  const slow = { command: 'query', token, sql: 'SELECT sum(sleep_ms(5)::INT) FROM range(200000)' };
  const caller = connect(socket);
  caller.write(`${JSON.stringify(slow)}\n`);
  await store.count('messages');
  caller.destroy();
  await expect(store.query(greedy).finally(() => clearInterval(talking))).rejects.toThrow(/memory/i);
  run.child.stdin.end();
  const ended = await run.ended;
  expect(ended.status === 0 || ended.stderr).toBe(true);
  expect(JSON.parse(ended.stdout).stored).toBe(sent);
});

test('--time processing windows by arrival', async () => {
  const store = workspace();
  const args = ['run', store.file('chat.jsonl', [record(1)]), '--offline', '--time', 'processing'];
  expect(await call(args, { cwd: store.folder })).toMatchObject({ status: 0 });
  const [[ts]] = await store.table('SELECT epoch_ms(ts) FROM messages');
  expect(Date.now() - ts).toBeLessThan(600_000);
});

test.each([
  ['run missing.log --offline', /missing\.log.*Check the path/],
  ['run chat.jsonl --pipeline nope', /no pipeline "nope"/],
  ['run chat.jsonl --pipeline broken.ts', /Cannot load broken\.ts/, command],
  ['run chat.jsonl --offline --out s3://user:hush@bucket', /"s3:\/\/bucket" is not an output.*--plugin/],
  ['run chat.jsonl --offline --sentiment google', /--offline rules out/],
  ['run chat.jsonl --offline --phrase bad=(', /bad/],
  ['run chat.jsonl --offline --db chat.jsonl', /chat\.jsonl/],
  ['query FROM-nothing', /no ledger at chatbeam\.duckdb/],
  ['publish chat.jsonl', /Name the topic/],
])('chatbeam %s fails with one line', async (...row) => {
  const [line, cause, run = call] = row;
  const { folder, file } = workspace();
  file('chat.jsonl', [record(1)]);
  file('broken.ts', 'export default (');
  const { status, stdout, stderr } = await run(line.split(' '), { cwd: folder });
  expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
  expect(stderr).toMatch(/^chatbeam: [^\n]*\n$/);
  expect(stderr).toMatch(cause);
});
