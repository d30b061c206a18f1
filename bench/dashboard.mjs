// `node bench/dashboard.mjs [--messages 10000000] [--seconds 30] [--rate 5000]`: how long each page waits
// for its data, and whether a live run keeps its pace meanwhile. The store is kept in .cache for next time.
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { copyFileSync, rmSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { queryLedger } from '../dist/ledger/index.js';
import { generateChat } from '../tools/generate-chat.mjs';
import { CHAT, CHATBEAM, ensureStore, REGULAR } from './dashboard-store.mjs';

const TARGET = { page: 1000, pace: 0.95 };
const ROUNDS = 3;
/** The server closes the file in this time, so every round starts with nothing of it in memory. */
const PAUSE_MS = 500;
/** `24h` is what a page opens with. */
const RANGES = ['24h', '7d', 'all'];

const option = (value) => ({ type: 'string', default: String(value) });
const { values } = parseArgs({
  options: { messages: option(10_000_000), seconds: option(30), rate: option(5000) },
});
const [messages, seconds, rate] = [values.messages, values.seconds, values.rate].map(Number);
if (!(messages >= 1_000_000 && seconds >= 0 && rate >= 1))
  throw new Error('Give --messages 1000000 or more, and numbers for --seconds and --rate.');

const DEADLINE_MS = (420 + 2 * seconds) * 1000;
const db = fileURLToPath(new URL(`../.cache/bench/dashboard-${messages}.duckdb`, import.meta.url));
const cwd = dirname(db);

const tops = (scope) =>
  ['chatters', 'emotes', 'phrases', 'hashtags'].map((kind) => `top/${kind}?${scope}&limit=10`);

const search = (query, order = 'newest') => [`messages?${query}&order=${order}`, `messages/count?${query}`];

/** What each page asks for at once, after /api/status. The channel, emote and user are the busiest. */
function pagesFor(range) {
  const [all, one] = [`range=${range}`, `range=${range}&channel=otter`];
  const user = `${all}&user=${REGULAR}`;
  return {
    Overview: [`activity?${all}`, ...tops(all), `channels?${all}&limit=10`],
    Channel: [`activity?${one}`, ...tops(one), `highlights?${one}&newest=200000`],
    Emotes: [`top/emotes?${one}&limit=20`, `channel/otter/emotes?${all}&limit=20`],
    Emote: [
      `emote/PogChamp?${all}`,
      `emote/PogChamp/users?${all}&limit=10`,
      `messages?${all}&emote=PogChamp&limit=10`,
    ],
    User: [
      `user/${REGULAR}`,
      `activity?${user}`,
      `top/emotes?${user}&bots=true&limit=10`,
      `user/${REGULAR}/moderation?limit=10`,
      `messages?${user}&limit=20`,
    ],
    'Search, common text': search(`${all}&q=boss&sentiment=positive`),
    'Search, absent text': search(`${all}&q=zeppelin`),
    Alerts: [`incidents?${all}&dismissed=false&limit=8`, 'alert_rules', 'phrases'],
    Topics: [`topics?${all}&limit=60`],
    "Topics' trending": [`trends?${all}&top=12`],
    Health: ['health', 'dead_letters?limit=10'],
  };
}

/** The pages of streams, which have no range. Each has one list of requests after another. */
function streamPages(other) {
  const [last, earlier] = ['last', other].map((stream) => `channel=otter&stream=${stream}`);
  const figures = [`activity?${last}`, ...tops(last), `highlights?${last}&newest=200000`];
  return {
    'Last stream': [
      [`stream?${last}`],
      [...figures, `stream/audience?${last}`, 'streams?channel=otter&limit=10'],
    ],
    'Two streams': [
      [`stream?${last}`],
      [`stream/comparison?${last}&other=${other}`, `stream/audience?${last}`, `stream/audience?${earlier}`],
    ],
    'New chatters': [[`stream?${last}`], search(`${last}&counted=true&bots=false&chatters=new`, 'oldest')],
    'Streams, one channel': [['streams?channel=otter&limit=20']],
    'Streams, all channels': [['streams?limit=20']],
  };
}

async function get(url, path) {
  const response = await fetch(`${url}/api/${path}`);
  const answer = await response.json();
  if (!response.ok) throw new Error(`/api/${path} failed: ${answer.error}`);
  return answer;
}

async function timePage(url, ...steps) {
  const start = performance.now();
  await get(url, 'status');
  for (const paths of steps) await Promise.all(paths.map((path) => get(url, path)));
  return performance.now() - start;
}

const children = [];
function start(...args) {
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !name.startsWith('CHATBEAM_')),
  );
  const child = spawn(process.execPath, [CHATBEAM, ...args], {
    cwd,
    env,
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  children.push(child);
  return child;
}

async function serve(store) {
  const { stdout } = start('serve', '--db', store, '--port', '0');
  for await (const line of stdout.iterator({ destroyOnReturn: false })) return /http\S+/.exec(line)[0];
  throw new Error('The dashboard did not start.');
}

const median = (numbers) => numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)];
const cells = (name, figures) =>
  name.padEnd(22) + figures.map((figure) => String(figure).padStart(10)).join('');

/** Gives the slowest page's time in each range. */
async function measurePages() {
  const url = await serve(db);
  const stored = (await get(url, 'status')).messages;
  if (stored !== messages) throw new Error(`${db} holds ${stored} messages. Delete it.`);
  console.log(cells('Milliseconds', RANGES));
  let slowest = RANGES.map(() => 0);
  for (const page of Object.keys(pagesFor(''))) {
    const times = [];
    for (const range of RANGES) {
      const rounds = [];
      while (rounds.length < ROUNDS) {
        await sleep(PAUSE_MS);
        rounds.push(await timePage(url, pagesFor(range)[page]));
      }
      times.push(Math.round(median(rounds)));
    }
    console.log(cells(page, times));
    slowest = slowest.map((time, at) => Math.max(time, times[at]));
  }
  return slowest;
}

/** A server scans a channel's days when its streams are first asked for, so each page is timed on a new one too. */
async function measureStreams() {
  const { items } = await get(await serve(db), 'streams?channel=otter');
  const other = items.filter(({ kind }) => kind === 'live')[1].id;
  console.log(cells('Milliseconds', ['first', 'later']));
  let slowest = [0, 0];
  for (const [page, steps] of Object.entries(streamPages(other))) {
    const rounds = [];
    while (rounds.length < ROUNDS) {
      children.pop().kill();
      const url = await serve(db);
      await get(url, 'status');
      const visit = () => sleep(PAUSE_MS).then(() => timePage(url, ...steps));
      rounds.push([await visit(), await visit()]);
    }
    const times = slowest.map((_, at) => Math.round(median(rounds.map((round) => round[at]))));
    console.log(cells(page, times));
    slowest = slowest.map((time, at) => Math.max(time, times[at]));
  }
  return slowest;
}

async function countStored(store) {
  for await (const { rows } of queryLedger(store, 'SELECT sum(messages) FROM channel_stats_counters'))
    return rows[0][0];
}

/** Opens one page after another, a second apart, until `signal` aborts. */
async function browse(url, signal) {
  const pages = Object.values(pagesFor(RANGES[0]));
  const times = [];
  while (!signal.aborted) {
    times.push(await timePage(url, pages[times.length % pages.length]));
    await sleep(1000);
  }
  return times;
}

/** Sends chat at the rate, and times it until the last message is stored. */
async function feed(run, store, next, count) {
  const [before, begun] = [await countStored(store), performance.now()];
  for (let sent = 0; sent < count; await sleep(20)) {
    const due = Math.min(count, Math.floor(((performance.now() - begun) / 1000) * rate));
    if (!run.stdin.write(Array.from({ length: due - sent }, next).join(''))) await once(run.stdin, 'drain');
    sent = due;
  }
  while ((await countStored(store)) < before + count) {
    if (run.exitCode !== null) throw new Error('The run ended early.');
    await sleep(100);
  }
  return count / ((performance.now() - begun) / 1000);
}

async function measurePace(store) {
  copyFileSync(db, store);
  const url = await serve(store);
  const lastAt = Date.parse((await get(url, 'status')).lastAt);
  const count = Math.ceil(seconds * rate);
  const chat = generateChat({ ...CHAT, count: 2 * count + rate, perSecond: rate, start: lastAt, seed: 2 });
  const next = () => `${JSON.stringify({ ...chat.next().value, id: randomUUID() })}\n`;
  const run = start('run', '-', '--db', store, '--json');
  await feed(run, store, next, rate);

  const alone = await feed(run, store, next, count);
  const done = new globalThis.AbortController();
  const [browsed, times] = await Promise.all([
    feed(run, store, next, count).finally(() => done.abort()),
    browse(url, done.signal),
  ]);
  console.log(
    `A run offered ${rate} messages a second for ${seconds} s stored ${alone.toFixed(0)} a second alone,`,
  );
  console.log(
    `and ${browsed.toFixed(0)} while ${times.length} pages were opened (median ${median(times).toFixed(0)} ms, slowest ${Math.max(...times).toFixed(0)} ms).`,
  );
  return browsed / alone;
}

const live = join(cwd, `live-${process.pid}.duckdb`);
process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  for (const suffix of ['', '.wal', '.socket', '.tmp'])
    rmSync(live + suffix, { force: true, recursive: true });
});
process.on('SIGINT', () => process.exit(130)).on('SIGTERM', () => process.exit(143));

await ensureStore(db, messages);
setTimeout(() => {
  console.error(`The measurements took over ${DEADLINE_MS / 1000} seconds, and were stopped.`);
  process.exit(1);
}, DEADLINE_MS);
console.log(`${messages} stored messages, median of ${ROUNDS} rounds`);
console.log(`Node ${process.versions.node}, ${availableParallelism()} cores of ${cpus()[0]?.model}`);
const targets = (await measurePages()).map((time, at) => [
  `every page within ${TARGET.page} ms, range ${RANGES[at]}`,
  time <= TARGET.page,
]);
for (const [at, time] of (await measureStreams()).entries())
  targets.push([`streams within ${TARGET.page} ms, ${['first', 'later'][at]} visit`, time <= TARGET.page]);
if (seconds > 0)
  targets.push([`${TARGET.pace} of the run's own pace`, (await measurePace(live)) >= TARGET.pace]);
for (const [target, isMet] of targets) console.log(`Target (${target}): ${isMet ? 'met' : 'missed'}`);
process.exit(targets.every(([, isMet]) => isMet) ? 0 : 1);
