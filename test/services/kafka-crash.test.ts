import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createTopic, startCluster, until } from '../support/kafka.js';
import { startPrivateServer } from '../support/private-server.js';

// Jest cannot compile the client's ES modules, so Node loads them.
jest.mock('@platformatic/kafka', () => jest.requireActual('../support/native-kafka.js').kafka);
jest.setTimeout(300_000);

const { TEST_KAFKA_HOST: HOST } = process.env;
const COMMAND = join(__dirname, '../../dist/scripts/chatbeam.js');
const COUNT = 20_000;
const TOTALS =
  'SELECT channel, window_start, messages, score_sum, positive FROM sentiment_stats ORDER BY channel, window_start';

let folder;
const cleanups = [];
beforeEach(() => void (folder = mkdtempSync(join(tmpdir(), 'kafka-'))));
afterEach(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
  rmSync(folder, { recursive: true });
});

function start(...args) {
  const child = spawn(process.execPath, [COMMAND, ...args], { cwd: folder });
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output)) child[name].on('data', (data) => (output[name] += data));
  const ended = new Promise((resolve) => child.once('close', resolve));
  const kill = (signal) => (child.kill(signal), ended);
  cleanups.push(() => kill('SIGKILL'));
  async function result() {
    if ((await ended) !== 0) throw new Error(`chatbeam ${args[0]} failed: ${output.stderr}`);
    return JSON.parse(output.stdout || 'null');
  }
  /** Waits for a condition, and fails at once if the command ends first. */
  async function runsUntil(condition) {
    await until(() => child.exitCode !== null || condition(), String(condition));
    if (child.exitCode !== null) throw new Error(`chatbeam ${args[0]} ended early: ${output.stderr}`);
  }
  return { output, kill, result, runsUntil };
}

const query = (db, sql) => start('query', sql, '--db', db, '--format', 'json').result();
const publish = (file, url) => start('publish', file, '--to', url, '--json').result();
const consume = (input, ...args) =>
  start('run', input, '--db', 'kafka.duckdb', '--offline', '--json', '--batch-size', '200', ...args);
const total = async (topic) => (await topic.committed()).reduce((sum, offset) => sum + offset);

/** A file of chat, in which every tenth line has no id. */
function writeChat(name, from, count) {
  const lines = Array.from({ length: count }, (_, index) => from + index).map((n) => ({
    id: n % 10 === 0 ? undefined : `m${n}`,
    ts: Date.UTC(2024, 3, 8) + n * 500,
    channel: `room${n % 3}`,
    user: `user${n % 17}`,
    text: ['I love this', 'awful play', 'is it on'][n % 7] ?? 'otters',
  }));
  writeFileSync(join(folder, name), lines.map((line) => `${JSON.stringify(line)}\n`).join(''));
  return name;
}

async function expectTotalsOf(files, db = 'kafka.duckdb') {
  await start('run', ...files, '--db', 'files.duckdb', '--offline', '--json').result();
  const totals = await query(db, TOTALS);
  expect(totals.reduce((sum, { messages }) => sum + messages, 0)).toBe(COUNT);
  expect(totals).toEqual(await query('files.duckdb', TOTALS));
}

(HOST ? describe : describe.skip)('the command, with Apache Kafka', () => {
  test('has exact totals after the broker is killed in mid-run', async () => {
    const broker = await startPrivateServer('kafka');
    cleanups.push(() => broker.stop());
    const host = new URL(broker.url).host;
    const [topic, copy] = [await createTopic(host), await createTopic(host)];
    const files = [writeChat('first.jsonl', 0, COUNT - 1000), writeChat('last.jsonl', COUNT - 1000, 1000)];
    await publish(files[0], topic.url);

    const run = consume(topic.input, '--out', copy.url);
    await run.runsUntil(async () => (await total(topic)) > 0);
    await broker.kill();
    await run.runsUntil(() => run.output.stderr.includes('Trying again'));
    await broker.restart();
    expect(await total(topic)).toBeLessThan(COUNT - 1000);
    await until(() => publish(files[1], topic.url));
    await run.runsUntil(async () => (await total(topic)) >= COUNT);
    await run.kill('SIGTERM');

    const summary = JSON.parse(run.output.stdout);
    expect(summary).toMatchObject({ stored: COUNT, rejected: 0, skipped: 0 });
    expect(summary.counters.reconnects).toBeGreaterThan(0);
    await expectTotalsOf(files);
    // The topic that was an output went down too, and has everything.
    await start(
      'run',
      copy.input,
      '--db',
      'copy.duckdb',
      '--offline',
      '--json',
      '--until-idle',
      '5s',
    ).result();
    await expectTotalsOf(files, 'copy.duckdb');
  });

  test('has exact totals after a rolling restart of three brokers', async () => {
    const cluster = await startCluster();
    cleanups.push(() => cluster.stop());
    const topic = await createTopic(cluster.hosts, 6, {}, 3);
    const copy = await createTopic(cluster.hosts, 3, {}, 3);
    const run = consume(topic.input, '--out', copy.url);
    const isInSync = async () => {
      const all = [topic.topic, copy.topic];
      const { topics } = await topic.administer((admin) => admin.metadata({ topics: all }));
      return [...topics.values()].every(({ partitions }) => partitions.every(({ isr }) => isr.length === 3));
    };

    const files = [];
    async function publishPart() {
      const file = writeChat(`${files.length}.jsonl`, (files.length * COUNT) / 4, COUNT / 4);
      files.push(file);
      await until(() => publish(file, topic.url));
    }
    await publishPart();
    await run.runsUntil(async () => (await total(topic)) > 0);
    // Records arrive during each restart. Every broker leads partitions, and one coordinates the group.
    for (const [index, signal] of ['SIGTERM', 'SIGKILL', 'SIGTERM'].entries()) {
      await Promise.all([publishPart(), cluster.restart(index, signal)]);
      await run.runsUntil(isInSync);
    }
    await run.runsUntil(async () => (await total(topic)) === (await topic.size()));
    await run.kill('SIGTERM');

    const summary = JSON.parse(run.output.stdout);
    expect(summary).toMatchObject({ stored: COUNT, rejected: 0, skipped: 0 });
    expect(summary.counters.reconnects).toBeGreaterThan(0);
    expect(summary.counters['offset resets']).toBeUndefined();
    await expectTotalsOf(files);
    await start(
      'run',
      copy.input,
      '--db',
      'copy.duckdb',
      '--offline',
      '--json',
      '--until-idle',
      '3s',
    ).result();
    await expectTotalsOf(files, 'copy.duckdb');
  });

  test('has exact totals after it is killed in mid-run', async () => {
    const topic = await createTopic(HOST);
    const file = writeChat('chat.jsonl', 0, COUNT);
    await publish(file, topic.url);
    for (let kills = 0; kills < 2; kills++) {
      const before = await total(topic);
      const run = consume(topic.input);
      await run.runsUntil(async () => (await total(topic)) > before);
      await run.kill('SIGKILL');
    }
    expect(await total(topic)).toBeLessThan(COUNT);

    const { read } = await consume(topic.input, '--until-idle', '5s').result();
    expect(read).toBeLessThan(COUNT);
    expect(await total(topic)).toBe(COUNT);
    await expectTotalsOf([file]);
  });
});
