// `node bench/highlights.mjs`, after a build: precision and recall of the command on bursts planted in invented chat.
// `node bench/highlights.mjs LEDGER` plants them in each channel of your own DuckDB file instead, and leaves it as it is.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { writeJsonLines } from '../tools/generate-chat.mjs';
import { plantBursts, plantedStream, startsIn } from '../tools/planted-chat.cjs';

/** The detector was tuned on seeds 1 to 20. Tune on those, and leave these for measuring. */
const SEEDS = Array.from({ length: 20 }, (_, index) => 1001 + index);
const RATES = [0.03, 0.3, 2, 10];

/** A burst is strong when it adds at least this many times the usual messages. */
const STRONG = 2;

const command = fileURLToPath(new URL('../dist/scripts/chatbeam.js', import.meta.url));
const chatbeam = (cwd, ...args) =>
  execFileSync(process.execPath, [command, ...args], {
    cwd,
    encoding: 'utf8',
    stdio: 'pipe',
    timeout: 300_000,
    maxBuffer: 2 ** 30,
  });

/** The plain way, to compare with: runs of ten seconds with over twice the stream's mean of messages. */
function overTwiceTheMean(records) {
  const counts = new Map();
  for (const { ts } of records) counts.set(ts - (ts % 10_000), (counts.get(ts - (ts % 10_000)) ?? 0) + 1);
  const mean = (records.length * 10_000) / (records.at(-1).ts - records[0].ts);
  const isBusy = (time) => counts.get(time) > Math.max(2 * mean, 2);
  return [...counts.keys()]
    .filter((time) => isBusy(time) && !isBusy(time - 10_000))
    .map((time) => ({ start: new Date(time).toISOString() }));
}

/** A burst that is reported twice counts once as right, and once as wrong. */
function score(streams, foundIn) {
  const found = streams.flatMap(foundIn).length;
  const bursts = streams.flatMap((stream) =>
    stream.bursts.map((burst) => ({
      ...burst,
      isHit: foundIn(stream).some((each) => startsIn(each, burst)),
    })),
  );
  const hits = (some) => some.filter(({ isHit }) => isHit).length;
  const strong = bursts.filter(({ rise }) => rise >= STRONG);
  return [hits(bursts) / found, hits(bursts) / bursts.length, hits(strong) / strong.length].map((share) =>
    share.toFixed(2),
  );
}

async function measure(folder, rate) {
  const streams = [];
  function* records() {
    for (const seed of SEEDS) {
      const channel = `stream${seed}`;
      const { records, bursts } = plantedStream({ seed, channel, rate });
      streams.push({ channel, bursts, plain: overTwiceTheMean(records) });
      yield* records;
    }
  }
  await writeJsonLines(join(folder, 'chat.jsonl'), records());
  chatbeam(folder, 'run', 'chat.jsonl', '--pipeline', 'chat-stats', '--offline');
  const found = JSON.parse(chatbeam(folder, 'highlights', '--format', 'json', '--top', '1000'));
  const ours = score(streams, (stream) => found.filter(({ channel }) => channel === stream.channel));
  return [rate, ...ours, ...score(streams, ({ plain }) => plain).slice(0, 2)];
}

/** Real chat has bursts of its own, so a highlight that was not planted is no mistake. */
async function measureReal(folder, db) {
  const query = (sql) => JSON.parse(chatbeam(folder, 'query', '--db', db, '--format', 'json', sql));
  const said = query(`SELECT coalesce(channel, 'chat') AS channel, epoch_ms(ts) AS ts, username AS user, text
    FROM messages WHERE kind = 'message' AND username IS NOT NULL ORDER BY ts, id`);
  const chats = [...new Set(said.map(({ channel }) => channel))].map((channel, seed) =>
    plantBursts(
      said.filter((each) => each.channel === channel),
      SEEDS[seed % SEEDS.length],
    ),
  );
  const records = chats.flatMap((chat) => chat.records).map((record, id) => ({ ...record, id: `${id}` }));
  await writeJsonLines(join(folder, 'chat.jsonl'), records);
  chatbeam(folder, 'run', 'chat.jsonl', '--pipeline', 'chat-stats', '--offline');
  const found = JSON.parse(chatbeam(folder, 'highlights', '--format', 'json', '--top', '1000'));
  const bursts = chats.flatMap(({ records: [{ channel }], bursts: planted }) =>
    planted.map((burst) => ({
      ...burst,
      hit: found.find(
        (each) =>
          each.channel === channel &&
          Date.parse(each.start) < burst.end &&
          burst.start < Date.parse(each.end),
      ),
    })),
  );
  console.log(`${said.length} messages in ${chats.length} channels\n`);
  console.log('| Bursts | Planted | Found | Titled by their words |\n|---|---|---|---|');
  for (const kind of ['short', 'long']) {
    const own = bursts.filter((burst) => burst.kind === kind);
    const hits = own.filter(({ hit }) => hit);
    const titled = hits.filter(({ hit, text }) => hit.title?.includes(text));
    console.log(`| ${[kind, own.length, hits.length, titled.length].join(' | ')} |`);
  }
}

async function inFolder(action) {
  const folder = mkdtempSync(join(tmpdir(), 'chatbeam-bench-'));
  try {
    return await action(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

if (process.argv[2]) await inFolder((folder) => measureReal(folder, resolve(process.argv[2])));
else {
  console.log('| Messages a second | Precision | Recall | Recall, strong | Plain precision | Plain recall |');
  console.log('|---|---|---|---|---|---|');
  for (const rate of RATES)
    console.log(`| ${(await inFolder((folder) => measure(folder, rate))).join(' | ')} |`);
}
