// The programs that the benchmark runs. Each has a `run(corpus)` that returns its measurement and `counts`:
// for messages and for emotes by channel and minute, the number of groups, their sum and the sum of their squares.
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ensureInstalled } from '../tools/services/install.mjs';
import { classPath, fetchJars } from '../tools/services/maven.mjs';
import { prism } from '../tools/services/prism.mjs';
import { run } from '../tools/services/programs.mjs';
import { measure } from './measure.mjs';

export const BEAM = 'apache-beam==2.78.0';
const BYTEWAX = 'bytewax==0.21.1';
const FLINK = '1.20.1';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const NODE = [process.execPath, '--max-old-space-size=4096'];
export const CHATBEAM = [process.execPath, here('../dist/scripts/chatbeam.js')];

/** Runs in an empty folder, which is removed afterwards. */
export function inScratch(action) {
  return async (corpus) => {
    const cwd = mkdtempSync(join(corpus.folder, 'run-'));
    return action(corpus, cwd).finally(() => rmSync(cwd, { recursive: true, force: true }));
  };
}

/** Runs a corpus into the ledger in `cwd`. The long interval keeps batches full on a busy machine. */
export function runChatbeam({ path, emotes }, cwd, flags) {
  const usual = ['--emotes', emotes, '--offline', '--batch-interval', '1m'];
  return measure([...CHATBEAM, 'run', path, ...usual, ...flags], { cwd });
}

export function chatbeam(title, flags) {
  const describe = (view, n) => `(SELECT count(*), sum(${n}), sum(${n} * ${n}) FROM ${view})`;
  const sql = `FROM ${describe('channel_stats', 'messages')}, ${describe('emote_stats', 'occurrences')}`;
  const run = inScratch(async (corpus, cwd) => {
    const measured = await runChatbeam(corpus, cwd, flags);
    const { stdout } = await measure([...CHATBEAM, 'query', sql, '--format', 'json'], { cwd });
    return { ...measured, counts: Object.values(JSON.parse(stdout)[0]) };
  });
  return { title, run };
}

export const plainLoop = {
  title: 'Plain Node loop, storing nothing',
  async run({ path, emotes }) {
    const measured = await measure([...NODE, here('peers/plain-loop.mjs'), path, emotes]);
    return { ...measured, counts: JSON.parse(measured.stdout) };
  },
};

export const bareLoad = {
  title: 'Loading Beam and DuckDB, and nothing more',
  run: () =>
    measure([...NODE, '-e', "require('apache-beam'); require('@duckdb/node-api')"], { cwd: here('..') }),
};

/** Reads the lines such as `emotes otter 29460600 Kappa 3` that a peer left in files named `counts*`. */
function writtenCounts(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((name) => name.startsWith('counts'));
  const lines = files
    .map((name) => join(folder, name))
    .flatMap((path) => (statSync(path).isFile() ? readFileSync(path, 'utf8').split('\n') : []));
  return ['messages ', 'emotes '].flatMap((kind) => {
    const counts = lines
      .filter((line) => line.startsWith(kind))
      .map((line) => Number(line.split(' ').at(-1)));
    return [counts.length, counts.reduce((sum, n) => sum + n, 0), counts.reduce((sum, n) => sum + n * n, 0)];
  });
}

function peer(title, commandsFor, env = {}) {
  const run = inScratch(async (corpus, cwd) => {
    const commands = commandsFor(corpus, cwd);
    const options = { cwd, env: { ...process.env, PYTHONDONTWRITEBYTECODE: '1', ...env } };
    for (const setUp of commands.slice(0, -1)) await measure(setUp, options);
    return { ...(await measure(commands.at(-1), options)), counts: writtenCounts(cwd) };
  });
  return { title, run };
}

export async function pythonWith(requirement, log) {
  const python = (folder) => join(folder, 'bin', 'python');
  const install = async ({ folder }) => {
    await run('python3', ['-m', 'venv', folder], { log });
    await run(python(folder), ['-m', 'pip', 'install', '--quiet', requirement], { log });
  };
  return python(
    await ensureInstalled({ name: 'bench-python', title: requirement, pins: [requirement], install }, log),
  );
}

/** Each of Beam Python's local runners. The benchmark compares us with the fastest. */
export async function beamPython(log) {
  const python = await pythonWith(BEAM, log);
  const install = (places) => prism.install({ ...places, optimise: true });
  const prismBinary = join(await ensureInstalled({ ...prism, name: 'bench-prism', install }, log), 'prism');
  const runners = {
    'in one process': ['--runner=FnApiRunner'],
    'on every core': [
      '--runner=FnApiRunner',
      '--direct_num_workers=0',
      '--direct_running_mode=multi_processing',
    ],
    'on Prism': ['--runner=PrismRunner', `--prism_location=${prismBinary}`],
  };
  return Object.entries(runners).map(([how, flags]) =>
    peer(`${BEAM.replace('==', ' ')} ${how}`, ({ path, emotes }) => [
      [python, here('peers/beam_counts.py'), path, emotes, 'counts', ...flags],
    ]),
  );
}

export async function bytewax(log) {
  const python = await pythonWith(BYTEWAX, log);
  const commands = ({ path, emotes }, cwd) => {
    mkdirSync(join(cwd, 'recovery'));
    const flow = `bytewax_counts:build(${[path, emotes, 'counts'].map((text) => JSON.stringify(text)).join(', ')})`;
    return [
      [python, '-m', 'bytewax.recovery', 'recovery', '1'],
      [python, '-m', 'bytewax.run', flow, '-r', 'recovery', '-s', '10', '-b', '0'],
    ];
  };
  return peer(`${BYTEWAX.replace('==', ' ')} with recovery`, commands, { PYTHONPATH: here('peers') });
}

export async function nativeFlink(log) {
  const artifacts = [
    ...['flink-clients', 'flink-streaming-java', 'flink-connector-files', 'flink-connector-base'].map(
      (name) => `org.apache.flink:${name}:${FLINK}`,
    ),
    'com.fasterxml.jackson.core:jackson-databind:2.18.2',
  ];
  const install = (places) => fetchJars(artifacts, places);
  const jars = classPath(
    await ensureInstalled({ name: 'bench-flink', title: `Flink ${FLINK}`, pins: artifacts, install }, log),
  );
  return peer(`Flink ${FLINK}, a native batch job`, ({ path, emotes }) => [
    ['javac', '-cp', jars, '-d', '.', here('peers/FlinkCounts.java')],
    [
      'java',
      '-Xmx2g',
      '--add-opens=java.base/java.util=ALL-UNNAMED',
      '-cp',
      `.${delimiter}${jars}`,
      'FlinkCounts',
      path,
      emotes,
      'counts',
    ],
  ]);
}
