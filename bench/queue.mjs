// `node bench/queue.mjs [MESSAGES]`: Pub/Sub to BigQuery on pstest and bqemulator, against Beam's Python SDK.
// Only the pipeline's own process is measured, by its CPU time, which needs Linux. Build first.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { EMOTES, generateChat, writeJsonLines } from '../tools/generate-chat.mjs';
import { bigquery } from '../tools/services/bigquery.mjs';
import { ensureInstalled } from '../tools/services/install.mjs';
import { killAll, stopAll } from '../tools/services/programs.mjs';
import { pubsub } from '../tools/services/pubsub.mjs';
import { BEAM, pythonWith } from './contestants.mjs';
import { cpuOf, LIMIT } from './measure.mjs';

const MESSAGES = Number(process.argv[2] ?? 50_000);
const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const CHATBEAM = here('../dist/scripts/chatbeam.js');

const folder = mkdtempSync(join(tmpdir(), 'chatbeam-bench-'));
const [log, emotes, corpus] = ['services.log', 'emotes.txt', 'chat.jsonl'].map((name) => join(folder, name));
const records = [...generateChat({ count: MESSAGES, start: Date.now() - 3_600_000 })];
const distinct = [...new Map(records.map((record) => [record.id, record])).values()];
const known = new Set(EMOTES);
const uses = distinct.flatMap(({ text }) => text.split(' ')).filter((word) => known.has(word)).length;

/** Starts an empty topic and dataset, and publishes the corpus. */
async function startServices() {
  const [queue, store] = await Promise.all(
    [pubsub, bigquery].map(async (service) =>
      service.furnish(await service.start({ folder: await ensureInstalled(service, log), log })),
    ),
  );
  const env = { ...process.env, ...queue.env, ...store.env, METADATA_SERVER_DETECTION: 'none' };
  await promisify(execFile)(process.execPath, [CHATBEAM, 'publish', corpus, '--to', queue.topic], { env });
  const [project, dataset] = store.output.slice('bigquery:'.length).split('.');
  const post = async (path, body) => {
    const response = await fetch(
      `http://${env.BIGQUERY_EMULATOR_HOST}/bigquery/v2/projects/${project}/${path}`,
      {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify(body),
      },
    );
    return response.json();
  };
  return { env, input: queue.input, output: store.output, project, dataset, post };
}

/** Runs a pipeline until its table has every message, and returns its CPU seconds by then. */
async function measure(title, prepare) {
  const services = await startServices();
  const { command, env } = await prepare(services);
  const child = spawn(command[0], command.slice(1), {
    cwd: folder,
    env: { ...services.env, ...env },
    stdio: ['ignore', 'ignore', 'inherit'],
    timeout: LIMIT.minutes * 60_000,
  });
  const exit = once(child, 'exit');
  const query = `SELECT count(*), count(DISTINCT id), sum(array_length(emotes)) FROM ${services.dataset}.messages`;
  try {
    for (let counts = []; !(counts[1] >= distinct.length);) {
      await sleep(2000);
      if (child.exitCode !== null || child.signalCode) throw new Error(`${title} ended early.`);
      const { rows } = await services.post('queries', { query, useLegacySql: false });
      counts = rows?.[0]?.f.map(({ v }) => Number(v)) ?? [];
      if (counts[1] >= distinct.length && `${counts}` !== `${[distinct.length, distinct.length, uses]}`)
        throw new Error(`${title} stored ${counts} rows, ids and emotes, of ${distinct.length} and ${uses}.`);
    }
    const rate = MESSAGES / cpuOf(child.pid);
    console.log(`| ${title} | ${cpuOf(child.pid).toFixed(1)} s | ${Math.round(rate)} |`);
    return rate;
  } finally {
    child.kill('SIGKILL');
    await exit;
    await killAll();
  }
}

const ours = ({ input, output }) => ({
  command: [
    ...[process.execPath, CHATBEAM, 'run', input, '--out', output],
    ...['--pipeline', 'chat-stats', '--emotes', emotes, '--offline'],
  ],
});

async function peer({ env, input, project, dataset, post }) {
  const fields = [
    ...['platform', 'id', 'channel', 'username', 'text'].map((name) => ({ name, type: 'STRING' })),
    { name: 'ts', type: 'TIMESTAMP' },
    { name: 'emotes', type: 'STRING', mode: 'REPEATED' },
  ];
  const tableReference = { projectId: project, datasetId: dataset, tableId: 'messages' };
  await post(`datasets/${dataset}/tables`, { tableReference, schema: { fields } });
  const python = await pythonWith(BEAM.replace('==', '[gcp]=='), log);
  const table = `${project}:${dataset}.messages`;
  return {
    command: [
      python,
      here('peers/beam_queue.py'),
      input.slice('pubsub:'.length),
      `${MESSAGES}`,
      emotes,
      table,
    ],
    env: {
      BIGQUERY_EMULATOR_HOST: `http://${env.BIGQUERY_EMULATOR_HOST}`,
      GCE_METADATA_HOST: '127.0.0.1:9',
      GCE_METADATA_ROOT: '127.0.0.1:9',
      GCE_METADATA_IP: '127.0.0.1:9',
    },
  };
}

try {
  writeFileSync(emotes, EMOTES.join('\n'));
  await writeJsonLines(corpus, records);
  console.log('| | CPU time | Messages a CPU second |\n|---|---|---|');
  const ratio = (await measure('chatbeam', ours)) / (await measure(BEAM.replace('==', ' '), peer));
  console.log(`\nchatbeam takes ${ratio.toFixed(1)} times as many. Both stored the same counts.`);
} finally {
  await stopAll();
  rmSync(folder, { recursive: true, force: true });
}
