// `node bench/live.mjs [--seconds 600] [--rate 10000]`: a loopback Twitch into the real command, with alerts.
import { execFile, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs, promisify } from 'node:util';
import { WebSocketServer } from 'ws';
import { queryLedger } from '../dist/ledger/index.js';
import { generateChat } from '../tools/generate-chat.mjs';

const TARGET = { megabytes: 600, growth: 1.15, latency: 1000, share: 0.99 };
const CHANNELS = Array.from({ length: 10 }, (_, at) => `room${at}`);
/** Every 50th message has a hashtag, and each hashtag is used five times, which fires the rule. */
const RULE = { every: 50, count: 5, seconds: 60 };

const { values } = parseArgs({
  options: { seconds: { type: 'string', default: '600' }, rate: { type: 'string', default: '10000' } },
});
const [seconds, rate] = [Number(values.seconds), Number(values.rate)];
const total = Math.floor(seconds * rate);
if (!(total >= 1000 && seconds > 0))
  throw new Error('--seconds times --rate must come to 1,000 messages or more.');

const folder = mkdtempSync(join(tmpdir(), 'chatbeam-live-'));
const db = join(folder, 'live.duckdb');
const messages = { sentAt: new Float64Array(total), sent: 0, latencies: new Float32Array(total), seen: 0 };
/** `due` holds, by its hashtag's number, when the message that should fire an alert was sent. */
const alerts = { due: new Map(), expected: 0, latencies: [] };
const megabytes = [];

async function query(sql) {
  const rows = [];
  for await (const page of queryLedger(db, sql)) rows.push(...page.rows);
  return rows.map((row) => row.map(Number));
}

/** Resolves with the client's socket once it is in every channel. */
async function welcome(server) {
  const [socket] = await once(server, 'connection');
  socket.on('error', () => {});
  let joins = 0;
  return new Promise((resolve) => {
    socket.on('message', (data) => {
      const [command, argument] = String(data).split(' ');
      if (command === 'NICK') socket.send(`:tmi.twitch.tv 376 ${argument} :>\r\n`);
      if (command === 'PING') socket.send('PONG :tmi.twitch.tv\r\n');
      if (command !== 'JOIN') return;
      socket.send(`@room-id=1 :tmi.twitch.tv ROOMSTATE ${argument}\r\n`);
      if (++joins === CHANNELS.length) resolve(socket);
    });
  });
}

function startCommand(port) {
  const config = join(folder, 'chatbeam.yaml');
  const rule = `groupBy: [hashtag], length: ${RULE.seconds}, slide: ${RULE.seconds}, count: ${RULE.count}`;
  writeFileSync(config, `alerts:\n  - { name: viral, ${rule} }\n`);
  const chatbeam = fileURLToPath(new URL('../dist/scripts/chatbeam.js', import.meta.url));
  const args = ['run', `twitch:${CHANNELS}`, '--offline', '--json', '--db', db, '--config', config];
  const inherited = Object.entries(process.env).filter(([name]) => !/^(TWITCH|CHATBEAM)_/.test(name));
  const env = { ...Object.fromEntries(inherited), TWITCH_IRC_URL: `ws://127.0.0.1:${port}` };
  return spawn(process.execPath, [chatbeam, ...args], { env, stdio: ['ignore', 'pipe', 'inherit'] });
}

let tagWindow;
/** The hashtag of a message, if it has one. Uses that straddle two windows reach the count in neither. */
function hashtagOf(index, ts) {
  if (index % RULE.every !== 0) return '';
  const use = (index / RULE.every) % RULE.count;
  const number = Math.floor(index / RULE.every / RULE.count);
  const window = Math.floor(ts / 1000 / RULE.seconds);
  if (use === 0) tagWindow = window;
  if (use === RULE.count - 1 && window === tagWindow) {
    alerts.due.set(number, performance.now());
    alerts.expected++;
  }
  return ` #tag${number}`;
}

/** One frame a message, with the tags that Twitch sends. Returns how many seconds it took. */
async function talk(socket, signal) {
  const start = performance.now();
  for (const record of generateChat({ count: total })) {
    while (messages.sent >= ((performance.now() - start) * rate) / 1000) await sleep(2, null, { signal });
    const [index, ts, { user }] = [messages.sent, Date.now(), record];
    const room = index % CHANNELS.length;
    const tags =
      `@badge-info=subscriber/8;badges=subscriber/6;color=#1E90FF;display-name=${user};emotes=;first-msg=0;flags=;` +
      `id=${randomUUID()};mod=0;returning-chatter=0;room-id=${room + 1};subscriber=1;tmi-sent-ts=${ts};turbo=0;` +
      `user-id=id-${user};user-type=`;
    const words = record.text.replaceAll('#', '') + hashtagOf(index, ts);
    messages.sentAt[messages.sent++] = performance.now();
    socket.send(`${tags} :${user}!${user}@${user}.tmi.twitch.tv PRIVMSG #${CHANNELS[room]} :${words}\r\n`);
  }
  return (performance.now() - start) / 1000;
}

/** One connection keeps its order, so a count tells which messages can be queried. Times include the query's. */
async function look() {
  const [[count]] = await query('SELECT count(*) FROM messages');
  for (const now = performance.now(); messages.seen < Math.min(count, total); messages.seen++) {
    messages.latencies[messages.seen] = now - messages.sentAt[messages.seen];
  }
  if (alerts.due.size === 0) return;
  const [oldest] = alerts.due.keys();
  const tag = `regexp_extract(group_key, 'tag(\\d+)', 1)::INTEGER`;
  for (const [number] of await query(`SELECT ${tag} FROM alerts WHERE ${tag} >= ${oldest}`)) {
    if (alerts.due.has(number)) alerts.latencies.push(performance.now() - alerts.due.get(number));
    alerts.due.delete(number);
  }
}

async function watch(pid, signal) {
  const deadline = performance.now() + (seconds + 30) * 1000;
  for (let sampledAt = 0; (messages.seen < total || alerts.due.size > 0) && performance.now() < deadline;) {
    await Promise.all([look(), sleep(100, null, { signal })]);
    if (performance.now() - sampledAt < 1000) continue;
    sampledAt = performance.now();
    const { stdout } = await promisify(execFile)('ps', ['-o', 'rss=', '-p', String(pid)]);
    megabytes.push((Number(stdout) * 1024) / 1e6);
  }
}

const quantile = (list, share) => Float64Array.from(list).sort()[Math.floor((list.length - 1) * share)];

function check(isMet, line) {
  console.log(`${isMet ? 'ok    ' : 'MISSED'} ${line}`);
  if (!isMet) process.exitCode = 1;
}

function checkLatency(name, latencies, expected) {
  const share = latencies.filter((latency) => latency <= TARGET.latency).length / expected;
  const [median, p99] = [0.5, 0.99].map((at) => Math.round(quantile(latencies, at)));
  const line = `${(share * 100).toFixed(2)}% of ${name} could be queried within 1 s`;
  check(share >= TARGET.share, `${line} (median ${median} ms, 99th percentile ${p99} ms)`);
}

function checkMemory() {
  const peak = Math.max(...megabytes);
  check(peak < TARGET.megabytes, `memory peaked at ${Math.round(peak)} MB`);
  const size = Math.ceil(megabytes.length / 4);
  const quarters = [0, 1, 2, 3].map((at) =>
    Math.round(quantile(megabytes.slice(at * size, (at + 1) * size), 0.5)),
  );
  const line = `median memory by quarter: ${quarters.join(', ')} MB`;
  if (seconds < 120) console.log(`       ${line} (too short a run to call level)`);
  else check(quarters[3] <= quarters[1] * TARGET.growth, line);
}

async function report(took, summary) {
  const [[stored, fired, gaps]] = await query(
    'SELECT (SELECT count(DISTINCT id) FROM messages), (SELECT count(*) FROM alerts), (SELECT count(*) FROM gaps)',
  );
  console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.versions.node}`);
  check(took <= seconds * 1.02, `sent ${total} messages in ${took.toFixed(1)} s`);
  check(
    stored === total && summary.read === total && gaps === 0,
    `read ${summary.read}, stored ${stored}, ${gaps} gaps`,
  );
  check(fired === alerts.expected, `${fired} alerts of ${alerts.expected}`);
  checkLatency('messages', messages.latencies.subarray(0, messages.seen), total);
  checkLatency('alerts', alerts.latencies, alerts.expected);
  checkMemory();
}

const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
await once(server, 'listening');
const command = startCommand(server.address().port);
const [output, exit] = [text(command.stdout), once(command, 'exit')];
const ending = new globalThis.AbortController();
const measure = async (socket) =>
  Promise.all([talk(socket, ending.signal), watch(command.pid, ending.signal)]);
try {
  const early = exit.then(([status]) =>
    Promise.reject(new Error(`The command ended early, with status ${status}.`)),
  );
  const [took] = await Promise.race([welcome(server).then(measure), early]);
  command.kill('SIGINT');
  await exit;
  await report(took, JSON.parse(await output));
} finally {
  ending.abort();
  command.kill('SIGKILL');
  await exit;
  server.close();
  rmSync(folder, { recursive: true, force: true });
}
