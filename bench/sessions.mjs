// The benchmark of session windows: its input, and its check against sessions that SQL finds in that input.
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DuckDBInstance } from '@duckdb/node-api';
import { generateChat } from '../tools/generate-chat.mjs';
import { inScratch } from './contestants.mjs';
import { measure } from './measure.mjs';

const PROGRAM = fileURLToPath(new URL('sessions-program.mjs', import.meta.url));

/** How many users are in chat at any moment. */
const CROWD = 10_000;

/** The records that are generated, and then repeated under new ids, times and users, which is much faster. */
const ROUND = 125_000;

/** Writes chat from a tenth as many users as messages. Each visits twice, and says about five things a visit. */
export function writeVisits(path, count) {
  const records = [...generateChat({ count: ROUND, start: 10_000 })];
  const duration = records.at(-1).ts;
  const pieces = records.map(({ id, ts, platform, channel, text }) => ({
    ts,
    user: Math.floor((ts / duration) * (ROUND / 5)) + (parseInt(id.slice(0, 7), 16) % CROWD),
    rest: JSON.stringify({ id, platform, channel, text }).slice('{"id":"'.length),
  }));
  writeFileSync(path, '');
  for (let round = 0; round < count / ROUND; round++) {
    const start = Date.UTC(2026, 0, 5) + round * duration;
    const lines = pieces.map(({ ts, user, rest }) => {
      const number = ((round * ROUND) / 5 + user) % (count / 10);
      return `{"ts":${start + ts},"user":"viewer_${number}","id":"${round}-${rest}\n`;
    });
    appendFileSync(path, lines.join(''));
  }
}

/** A session begins with each message that comes ten minutes or more after its user's last. */
const COMPARE = `
  WITH messages AS (
    SELECT DISTINCT id, "user", ts FROM read_json($1, columns = {id: 'VARCHAR', "user": 'VARCHAR', ts: 'BIGINT'})
  ), marked AS (
    SELECT "user", ts, ts - lag(ts, 1, 0) OVER (PARTITION BY "user" ORDER BY ts) >= 600000 AS begins FROM messages
  ), numbered AS (
    SELECT "user", ts, sum(begins::INTEGER) OVER (PARTITION BY "user" ORDER BY ts) AS visit FROM marked
  ), expected AS MATERIALIZED (
    SELECT "user", min(ts), max(ts) + 600000, count(*) FROM numbered GROUP BY "user", visit
  ), found AS MATERIALIZED (
    SELECT username, epoch_ms(window_start), epoch_ms(window_end), messages FROM visits
  )
  SELECT count(*), count(DISTINCT "user"),
    (SELECT count(*) FROM (FROM expected EXCEPT ALL FROM found)),
    (SELECT count(*) FROM (FROM found EXCEPT ALL FROM expected))
  FROM expected`;

/** Its `counts` are the numbers of sessions and of users. */
export function sessions(title) {
  const run = inScratch(async ({ path }, cwd) => {
    const db = join(cwd, 'visits.duckdb');
    const measured = await measure([process.execPath, PROGRAM, path, db], { cwd });
    const ledger = await DuckDBInstance.create(db, { access_mode: 'READ_ONLY', memory_limit: '3GB' });
    const connection = await ledger.connect();
    const [row] = (await connection.runAndReadAll(COMPARE, [path])).getRows();
    connection.closeSync();
    ledger.closeSync();
    const [count, users, missing, wrong] = row.map(Number);
    if (missing + wrong > 0) throw new Error(`${title}: ${missing} are missing, and ${wrong} are wrong.`);
    return { ...measured, counts: [count, users] };
  });
  return { title, run };
}
