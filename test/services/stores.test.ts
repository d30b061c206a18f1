// The real command, writing to real servers that are killed in mid-run.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import os from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { MongoClient } from 'mongodb';
import { queryPostgres } from '../../clients/postgres.js';
import { createLayout } from '../../model/tables.js';
import { derivedViews } from '../../model/views.js';
import { queryLedger } from '../../ledger/index.js';
import { POSTGRES } from '../../sinks/postgres/dialect.js';
import { startPrivateServer } from '../support/private-server.js';
import { variedChat } from '../support/varied-chat.js';

jest.setTimeout(300_000);

const COMMAND = join(__dirname, '../../dist/scripts/chatbeam.js');
const MESSAGES = 6000;
const LAYOUT = createLayout();

const CONFIG = `
phrases: [{ name: hype, regex: 'le+ts ?go+', logMessage: true }]
alerts: [{ name: viral, groupBy: [hashtag], length: 60, slide: 60, count: 20 }]
topics: [{ name: film, keywords: [disaster] }]
`;
const TEXTS = [
  'lets gooo Kappa',
  'I love Disaster #film',
  'awful shit LUL LUL',
  'Disaster is boring 🦦',
  'hi',
];

/** Every hundredth line is broken, and every tenth is sent twice. */
const LINES = variedChat(MESSAGES, 1).map(({ ts, channel, username, followers, lang }, n) => {
  const record = {
    platform: 'x',
    id: `${n}`,
    ts,
    channel,
    user: username,
    followers,
    lang,
    text: TEXTS[n % 5],
  };
  return `${JSON.stringify(record)}\n`.repeat(n % 10 === 9 ? 2 : 1) + (n % 100 === 99 ? `{"id":${n}\n` : '');
});

let folder, server, run;
beforeEach(() => {
  folder = mkdtempSync(join(os.tmpdir(), 'chatbeam-'));
  writeFileSync(join(folder, 'chatbeam.yaml'), CONFIG);
  writeFileSync(join(folder, 'emotes.txt'), 'Kappa\nLUL\n');
});
afterEach(async () => {
  run?.kill('SIGKILL');
  await server?.stop();
  rmSync(folder, { recursive: true, force: true });
});

/** Kills the server once it has some messages, with more on their way, and restarts it once it is missed. */
async function runThroughCrash(countStored: () => Promise<number>) {
  const flags =
    '--config chatbeam.yaml --emotes emotes.txt --batch-size 250 --output-timeout 3m --offline --json';
  run = spawn(process.execPath, [COMMAND, 'run', '-', '--out', server.url, ...flags.split(' ')], {
    cwd: folder,
  });
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output)) run[name].on('data', (text) => (output[name] += text));
  const closed = once(run, 'close');
  // A command that ends early is reported below, with what it said.
  run.stdin.on('error', () => undefined);
  async function until(condition) {
    while (!(await condition())) {
      if (run.exitCode !== null) throw new Error(`The command ended early: ${output.stderr}`);
      await delay(20);
    }
  }

  run.stdin.write(LINES.slice(0, 3000).join(''));
  await until(async () => (await countStored().catch(() => 0)) > 0);
  await server.kill();
  run.stdin.write(LINES.slice(3000, 5000).join(''));
  await until(() => output.stderr.includes('is not answering'));
  await server.restart();
  expect(await countStored()).toBeGreaterThan(0);
  run.stdin.end(LINES.slice(5000).join(''));

  expect({ status: (await closed)[0], ...output }).toMatchObject({ status: 0 });
  expect(JSON.parse(output.stdout)).toMatchObject({ stored: MESSAGES, duplicates: 600, rejected: 60 });
  return output;
}

async function inDuckDb(view) {
  const records = [];
  for await (const page of queryLedger(join(folder, 'chatbeam.duckdb'), `SELECT * FROM ${view}`)) {
    records.push(...toRecords(page));
  }
  return records;
}

const toRecords = ({ columns, rows }) =>
  rows.map((row) => Object.fromEntries(columns.map((name, index) => [name, row[index]])));

const sorted = (records) => records.map((record) => JSON.stringify(record)).sort();

/** This run need not fill these. */
const EMPTY = [
  'tallies',
  'moderation_events',
  'gaps',
  'streams',
  'stream_viewers',
  'emote_sets',
  'run_counters',
  'delivery_failures',
];

function expectSame(view, records, expected) {
  if (!EMPTY.includes(view)) expect([view, expected.length > 0]).toEqual([view, true]);
  expect(sorted(records)).toEqual(sorted(expected));
}

test("every view of PostgreSQL ends equal to DuckDB's", async () => {
  server = await startPrivateServer('postgres');
  const query = (sql) => queryPostgres(server.url, sql);
  const output = await runThroughCrash(async () => (await query('SELECT count(*) FROM messages')).rows[0][0]);
  expect(JSON.stringify(output)).not.toContain(new URL(server.url).password);
  const derived = derivedViews(LAYOUT, POSTGRES).map(({ name }) => name);
  for (const view of [...LAYOUT.tables.map((table) => table.view), ...derived]) {
    expectSame(view, toRecords(await query(`SELECT * FROM ${view}`)), await inDuckDb(view));
  }
});

test("every collection of MongoDB ends equal to DuckDB's view", async () => {
  server = await startPrivateServer('mongodb');
  const client = new MongoClient(server.url, { runtimeAdapters: { os } });
  try {
    await runThroughCrash(() => client.db().collection('messages').countDocuments());
    for (const { view } of LAYOUT.tables) {
      const documents = await client.db().collection(view).find().toArray();
      expectSame(
        view,
        documents.map(({ _id, version, ...fields }) => ({ ...fields, key: _id })),
        (await inDuckDb(view)).map(({ day, ...fields }) => fields),
      );
    }
  } finally {
    await client.close();
  }
});
