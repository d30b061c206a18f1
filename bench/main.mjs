// `npm run bench`: a million generated messages through `chat-stats`, against a plain Node loop.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { EMOTES, generateChat, writeJsonLines } from '../tools/generate-chat.mjs';

const MESSAGES = 1_000_000;
const ROUNDS = 3;
const TARGET = { ratio: 3, megabytes: 1000 };

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const chatbeam = here('../dist/scripts/chatbeam.js');

function measure(...args) {
  const start = performance.now();
  const node = ['--max-old-space-size=2048', '--require', here('report-memory.cjs')];
  const { status, stdout, stderr } = spawnSync(process.execPath, [...node, ...args], {
    encoding: 'utf8',
    timeout: 300_000,
  });
  if (status !== 0) throw new Error(`${args.join(' ')} failed: ${stderr}`);
  const megabytes = (Number(/peak (\d+)/.exec(stderr)[1]) * 1024) / 1e6;
  return { seconds: (performance.now() - start) / 1000, megabytes, stdout };
}

/** For each view: its rows, their sum and the sum of their squares, which the peers print too. */
function storedCounts(db) {
  const describe = (view, n) => `(SELECT count(*), sum(${n}), sum(${n} * ${n}) FROM ${view})`;
  const sql = `FROM ${describe('channel_stats', 'messages')}, ${describe('emote_stats', 'occurrences')}`;
  const [row] = JSON.parse(measure(chatbeam, 'query', sql, '--db', db, '--format', 'json').stdout);
  return JSON.stringify(Object.values(row));
}

function summarise(runs) {
  const seconds = runs.map((run) => run.seconds).sort((a, b) => a - b)[Math.floor(runs.length / 2)];
  return { seconds, megabytes: Math.max(...runs.map((run) => run.megabytes)) };
}

const folder = mkdtempSync(join(tmpdir(), 'chatbeam-bench-'));
try {
  const [corpus, emotes] = [join(folder, 'chat.jsonl'), join(folder, 'emotes.txt')];
  await writeJsonLines(corpus, generateChat({ count: MESSAGES }));
  writeFileSync(emotes, EMOTES.join('\n'));

  const runs = { loop: [], ours: [] };
  for (let round = 0; round < ROUNDS; round++) {
    const db = join(folder, `${round}.duckdb`);
    runs.loop.push(measure(here('peers/plain-loop.mjs'), corpus, emotes));
    runs.ours.push(
      measure(
        chatbeam,
        'run',
        corpus,
        '--pipeline',
        'chat-stats',
        '--emotes',
        emotes,
        '--db',
        db,
        '--offline',
      ),
    );
    const [expected, found] = [runs.loop[round].stdout.trim(), storedCounts(db)];
    if (found !== expected) throw new Error(`The counts differ: ${found} stored, ${expected} from the loop.`);
  }

  const [loop, ours] = [summarise(runs.loop), summarise(runs.ours)];
  const line = (name, { seconds, megabytes }) =>
    `${name.padEnd(34)}${seconds.toFixed(1).padStart(6)} s ${(seconds / loop.seconds).toFixed(2).padStart(6)}x ${megabytes.toFixed(0).padStart(6)} MB`;
  const isMet = ours.seconds <= TARGET.ratio * loop.seconds && ours.megabytes < TARGET.megabytes;
  console.log(`${MESSAGES} generated messages, median of ${ROUNDS} rounds, equal counts`);
  console.log(`Node ${process.versions.node}, ${availableParallelism()} cores of ${cpus()[0]?.model}`);
  console.log(line('Plain Node loop, storing nothing', loop));
  console.log(line('chatbeam chat-stats, into DuckDB', ours));
  console.log(`Target (at most ${TARGET.ratio}x, under ${TARGET.megabytes} MB): ${isMet ? 'met' : 'missed'}`);
  process.exitCode = isMet ? 0 : 1;
} finally {
  rmSync(folder, { recursive: true, force: true });
}
