// Makes a large store quickly: a real run over some generated chat, which SQL then copies forward in time.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DuckDBInstance } from '@duckdb/node-api';
import { COUNTER_TABLES, recount } from '../dist/ledger/counters.js';
import { EMOTES, generateChat, writeJsonLines } from '../tools/generate-chat.mjs';

export const CHATBEAM = fileURLToPath(new URL('../dist/scripts/chatbeam.js', import.meta.url));
/** The busiest user. */
export const REGULAR = 'sleepy_otter';
export const CHAT = { channels: 10, perSecond: 4 };

const SEED = 100_000;
/** Rankings take bots' messages out again, so one message in a hundred is a bot's. */
const BOT = { name: 'nightbot', every: 100 };
const CONFIG = `
emotes: [emotes.txt]
offline: true
phrases: [{ name: hype, regex: 'le+ts ?go+' }, { name: gg, regex: '\\bgg\\b' }]
alerts: [{ name: viral, groupBy: [hashtag], length: 60, count: 8 }]
topics: [{ name: boss, keywords: [boss] }, { name: music, keywords: [music, song] }]
`;

/** The busiest channel is live for eight hours a day, with its viewers counted each minute. */
const LIVE_PERIODS = `
  INSERT INTO stream_rows (key, version, platform, channel, id, started_at, seen_at, ended_at, title, peak_viewers)
  SELECT began::VARCHAR, 1, 'twitch', 'otter', began::VARCHAR, began, began + INTERVAL 8 HOUR, began + INTERVAL 8 HOUR, 'Boss rush', 5000
  FROM (SELECT unnest(range(min(ts), max(ts) - INTERVAL 8 HOUR, INTERVAL 1 DAY)) AS began FROM message_rows);
  INSERT INTO stream_viewer_rows (key, version, ts, platform, channel, stream_id, viewers)
  SELECT ts::VARCHAR, 1, ts, platform, channel, id, 4000 + hash(ts) % 1000
  FROM (SELECT *, unnest(range(started_at, ended_at, INTERVAL 1 MINUTE)) AS ts FROM stream_rows)`;

/** Half of the users are regulars, and the others are new in each copy. */
const renamed = (column, copy) =>
  `${column} || CASE WHEN hash(username) % 2 = 0 OR username IN ('${BOT.name}', '${REGULAR}') THEN '' ELSE '_${copy}' END AS ${column}`;

const copyStatement = (copy, shift, limit) => `
  INSERT INTO message_rows SELECT * REPLACE (
    CAST(hash(id, ${copy}) >> 12 AS BIGINT) AS key_hash, md5(id || ${copy}) AS id, ts + ${shift} AS ts,
    ${renamed('username', copy)}, ${renamed('user_id', copy)},
    CASE WHEN hash(username) % 3 = 0 THEN 'badges=subscriber/' || hash(username) % 48 END AS _details
  ) FROM seed LIMIT ${limit};
  INSERT INTO alert_rows SELECT * REPLACE (
    '${copy} ' || key AS key, window_start + ${shift} AS window_start, window_end + ${shift} AS window_end
  ) FROM seed_alerts`;

async function multiply(path, messages) {
  const instance = await DuckDBInstance.create(path, { memory_limit: '2GB' });
  const connection = await instance.connect();
  await connection.run(
    'CREATE TEMP TABLE seed AS FROM message_rows; CREATE TEMP TABLE seed_alerts AS FROM alert_rows',
  );
  const measured = await connection.runAndReadAll(
    `SELECT count(*), date_diff('minute', min(ts), max(ts)) + 1 FROM seed`,
  );
  const [size, minutes] = measured.getRows()[0].map(Number);
  for (let copy = 1; copy * size < messages; copy++) {
    await connection.run(copyStatement(copy, `INTERVAL ${copy * minutes} MINUTE`, messages - copy * size));
  }
  await connection.run(LIVE_PERIODS);
  await connection.run(recount(60, COUNTER_TABLES).join(';'));
  await connection.run(`
    INSERT INTO emote_set_rows (key, version, ts, provider, channel, channel_id, names)
    VALUES ('otter', 1, TIMESTAMP '2026-01-01', '7tv', 'otter', '1', ${JSON.stringify(EMOTES).replaceAll('"', "'")});
    CHECKPOINT`);
  connection.closeSync();
  instance.closeSync();
}

/** Makes the store at `db` unless it is there. Its folder gets the config that runs into it use. */
export async function ensureStore(db, messages) {
  const cwd = dirname(db);
  mkdirSync(cwd, { recursive: true });
  writeFileSync(join(cwd, 'emotes.txt'), EMOTES.join('\n'));
  writeFileSync(join(cwd, 'chatbeam.yaml'), CONFIG);
  if (existsSync(db)) return;

  console.error(`Making a store of ${messages} messages...`);
  const [draft, seed] = [join(cwd, 'draft.duckdb'), join(cwd, 'seed.jsonl')];
  for (const file of [draft, `${draft}.wal`]) rmSync(file, { force: true });
  const records = [...generateChat({ ...CHAT, count: Math.min(SEED, messages) })];
  await writeJsonLines(
    seed,
    records.map((record, at) => {
      const user = at % BOT.every === 0 ? BOT.name : record.user;
      return { ...record, user, user_id: `id-${user}` };
    }),
  );
  const { status, stderr } = spawnSync(process.execPath, [CHATBEAM, 'run', seed, '--db', draft], {
    cwd,
    encoding: 'utf8',
    timeout: 600_000,
  });
  if (status !== 0) throw new Error(`The run failed: ${stderr}`);
  await multiply(draft, messages);
  renameSync(draft, db);
}
