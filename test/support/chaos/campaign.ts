import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { queryPostgres } from '../../../clients/postgres.js';
import { createLayout } from '../../../model/tables.js';
import { derivedViews } from '../../../model/views.js';
import { DUCKDB } from '../../../ledger/index.js';
import { COMMAND } from '../command.js';
import { startFakeBigQuery } from '../fake-bigquery.js';
import { startRelay } from '../relay.js';
import { eventually, workspace } from '../workspace.js';
import { ChaosChat, CONFIG, EMOTES, seededRandom, TABLES } from './chat.js';

const PORTION = 300;
const PIPELINE = ['--pipeline', join(__dirname, 'pipeline.mjs')];
const FLAGS = [
  ...PIPELINE,
  '--offline',
  '--json',
  '--batch-size',
  '50',
  '--batch-interval',
  '20ms',
  '--output-timeout',
  '2m',
];

/** Every view, without the columns that hold the time of the run or the place of a record. */
const QUERIES = [
  ...['messages', ...derivedViews(createLayout(), DUCKDB).map(({ name }) => name)].map(
    (view) => `SELECT * FROM ${view}`,
  ),
  'SELECT alert_name, group_key, window_start, window_end, messages FROM alerts',
  'SELECT reason, payload FROM dead_letters',
];

const isRefused = ({ id }) => /^\d*77$/.test(id ?? '');
const lines = (rows) => rows.map((row) => JSON.stringify(row)).sort();

function launch(args, { cwd, env, blocks = 'unlimited' }) {
  // A limit on the size of files stands in for a full disk, which only root could make.
  const shell = ['-c', `ulimit -f ${blocks}; exec "$@"`, 'sh', process.execPath, '--max-old-space-size=1024'];
  const child = spawn('sh', [...shell, COMMAND, ...args], {
    cwd,
    env: { ...process.env, ...env },
    stdio: ['ignore', 'ignore', 'pipe'],
    timeout: 600_000,
  });
  let stderr = '';
  child.stderr.on('data', (text) => (stderr += text));
  return {
    child,
    started: Date.now(),
    ended: once(child, 'close').then(([status, signal]) => ({ status, signal, stderr })),
  };
}

/**
 * Feeds one input into DuckDB, PostgreSQL and BigQuery's fake, through `kills` runs that each meet a fault
 * and are killed, and then one that is left to finish. Returns what differs from a clean run, and adds the
 * faults that it caused to `tally`. `hasStep` says whether the pipeline has its stateful step.
 */
export async function runRound(openInput, { seed, kills, hasStep = true, tally = {}, env = {} }) {
  const random = seededRandom(seed);
  const chat = new ChaosChat(seededRandom(seed + 1));
  const store = workspace();
  store.file('chatbeam.yaml', CONFIG);
  store.file('emotes.txt', EMOTES.join('\n'));
  const postgres = new URL(`${process.env.TEST_POSTGRES_URL}?schema=chaos_${randomUUID().slice(0, 8)}`);
  const [input, bigquery, relay] = [
    await openInput(store),
    await startFakeBigQuery(),
    await startRelay(Number(postgres.port)),
  ];
  bigquery.faults.refuse = (row, table) => table === 'message_rows' && isRefused(row) && 'not this one';

  const args = [
    'run',
    input.url,
    '--out',
    bigquery.url,
    '--out',
    postgres.href.replace(postgres.host, relay.host),
    ...FLAGS,
  ];
  const options = {
    cwd: store.folder,
    env: { ...input.env, ...bigquery.env, ...env, CHAOS_HAS_STEP: String(hasStep) },
  };
  const note = (what) => (tally[what] = (tally[what] ?? 0) + 1);
  const surprises = [];
  const rivals = [];
  const faults = Object.entries({
    ...input.faults,
    'dropped PostgreSQL connections': () => (relay.setDown(true), relay.setDown(false)),
    'PostgreSQL down': () => relay.setDown(true),
    'BigQuery down': () => (bigquery.faults.outage = true),
    'BigQuery quota errors': () => (bigquery.faults.quotaErrors = 3),
    'lost BigQuery answers': () => (bigquery.faults.lostResponses = 2),
    'a second process': () => rivals.push(launch(args, options)),
  });
  const written = () => statSync(`${store.db}.wal`, { throwIfNoEntry: false })?.size ?? 0;
  const rowsSent = () => bigquery.rows('message_rows').length;

  /** Returns false if the run ended by itself first. */
  async function runAndKill() {
    const isFull = random() < 0.08;
    const run = launch(args, {
      ...options,
      blocks: isFull ? Math.ceil((written() + random() * 60_000) / 512) + 1 : undefined,
    });
    const isAlive = () => run.child.exitCode === null && run.child.signalCode === null;
    const [before, moment] = [rowsSent(), random()];
    if (moment < 0.15) {
      await sleep(random() * 1500);
    } else {
      // Most kills wait until the run is at work: committing, or else sending.
      const size = () => (moment < 0.55 ? written() : rowsSent());
      await eventually(
        () => expect(!isAlive() || statSync(`${store.db}.socket`).mtimeMs > run.started).toBe(true),
        300_000,
      );
      // Counting up to six commits spreads the kills over a batch and its panes, however slow the machine is.
      for (let left = moment < 0.55 ? Math.ceil((moment - 0.15) * 15) : 1; left > 0; left--) {
        const from = moment < 0.55 ? written() : before;
        for (let waited = 0; waited < 60_000 && isAlive() && size() === from; waited += 5) await sleep(5);
      }
      const [name, cause] = faults[Math.floor(random() * faults.length)];
      cause();
      note(name);
      await sleep(random() ** 2 * (rivals.length > 0 ? 2500 : 600));
    }
    const [first, ...others] = await Promise.all(
      [run, ...rivals.splice(0)].map(({ child, ended }) => (child.kill('SIGKILL'), ended)),
    );
    for (const { status, stderr } of [first, ...others]) {
      if (isFull && /too large/i.test(stderr)) note('a full disk');
      else if (status && !/in use by another process/.test(stderr)) surprises.push(stderr);
    }
    relay.setDown(false);
    Object.assign(bigquery.faults, { outage: false, quotaErrors: 0, lostResponses: 0 });
    await input.heal();
    return first.signal === 'SIGKILL';
  }

  async function finish() {
    const run = launch(args, options);
    if (input.isDrained) {
      await eventually(
        async () => expect(run.child.exitCode !== null || (await input.isDrained())).toBe(true),
        600_000,
      );
      run.child.kill('SIGINT');
    }
    const { status, stderr } = await run.ended;
    if (status !== 0) surprises.push(stderr);
  }

  try {
    for (let killed = 0; killed < kills && surprises.length === 0;) {
      await input.add(chat.more(PORTION));
      if (!(await runAndKill())) continue;
      killed++;
      note('kills');
    }
    await input.add(chat.more(PORTION));
    await finish();
    return [...surprises, ...(await differences(store, chat, postgres.href, bigquery, hasStep))];
  } finally {
    await Promise.all([input.close(), bigquery.close(), relay.close()]);
  }
}

async function differences(store, chat, postgres, bigquery, hasStep) {
  const clean = workspace();
  const args = ['run', clean.file('chat.jsonl', chat.lines), '--db', clean.db, '--offline', ...PIPELINE];
  const env = { CHAOS_HAS_STEP: String(hasStep) };
  expect(await launch(args, { cwd: store.folder, env }).ended).toMatchObject({ status: 0 });

  const found = [];
  const compare = (what, actual, expected) => {
    if (expected.length === 0) found.push(`${what}: there was nothing to compare`);
    if (!isDeepStrictEqual(lines(actual), lines(expected)))
      found.push(`${what}: ${actual.length} rows differ from the ${expected.length} expected`);
  };
  for (const [sql, expected] of Object.entries(chat.expectations())) {
    compare(
      `against the independent count, ${sql}`,
      (await store.table(sql)).map((row) => row.join(' ')),
      expected,
    );
  }
  for (const sql of QUERIES) {
    const expected = await clean.table(sql);
    compare(`DuckDB, ${sql}`, await store.table(sql), expected);
    compare(`PostgreSQL, ${sql}`, (await queryPostgres(postgres, sql)).rows, expected);
  }
  // The fake runs no SQL, so its rows are compared as its views would choose them.
  const messages = await clean.query('SELECT id, ts, text, sentiment FROM messages');
  const brief = ({ id, ts, text, sentiment }) => [id, ts, text, sentiment];
  compare(
    'BigQuery, messages',
    bigquery.latest('message_rows').map(brief),
    messages.filter((row) => !isRefused(row)).map(brief),
  );
  compare(
    'refused rows',
    await store.table('SELECT row_key FROM delivery_failures'),
    messages.filter(isRefused).map(({ id }) => [`x:${id}`]),
  );
  const alerts = bigquery.latest('alert_rows').map(({ key, messages }) => [key, Number(messages)]);
  compare('BigQuery, alerts', alerts, await clean.table('SELECT key, messages FROM alerts'));
  for (const [name, expected] of Object.entries(chat.tables())) {
    if (name === 'turns' && !hasStep) continue;
    const sql = `SELECT ${TABLES[name].join(', ')} FROM ${name}`;
    const landed = bigquery.latest(`custom_${name}_rows`).filter(({ retracted }) => !retracted);
    const stores = {
      'the clean run': await clean.table(sql),
      DuckDB: await store.table(sql),
      PostgreSQL: (await queryPostgres(postgres, sql)).rows,
      BigQuery: landed.map((row) => TABLES[name].map((column) => row[column])),
    };
    for (const [where, rows] of Object.entries(stores))
      compare(`${where}, ${name}`, rows.map(String), expected.map(String));
  }
  return found;
}
