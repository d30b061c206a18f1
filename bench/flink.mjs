// `node bench/flink.mjs [MESSAGES]`: `chat-stats` on Flink at parallelism 1 and 2, against the direct runner.
// With BENCH_KAFKA=kafka://HOST/TOPIC, naming an empty topic, it measures a stream too. Build first.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import chatbeam from '../dist/index.js';
import { EMOTES, generateChat, writeJsonLines } from '../tools/generate-chat.mjs';

const MESSAGES = Number(process.argv[2] ?? 200_000);
const FILES = 8;
const { BENCH_KAFKA } = process.env;

const folder = mkdtempSync(join(tmpdir(), 'chatbeam-bench-'));
const records = [...generateChat({ count: MESSAGES })];
const distinct = new Set(records.map(({ id }) => id)).size;
const files = Array.from({ length: FILES }, (_, index) => join(folder, `chat-${index}.jsonl`));
let runs = 0;

/** Flink's start-up is the time until its first bundle ends. The direct runner has none to speak of. */
async function measure(input, options) {
  const name = join(folder, `run-${runs++}`);
  const stopping = new globalThis.AbortController();
  const start = performance.now();
  let [ready, done] = [options.runner ? undefined : start, undefined];
  const onProgress = ({ stored }) => {
    ready ??= performance.now();
    if (stored < distinct || Array.isArray(input)) return;
    done ??= performance.now();
    stopping.abort();
  };
  const build = (root) =>
    root
      .apply(chatbeam.read(input))
      .apply(chatbeam.chatStats({ emotes: { global: EMOTES } }))
      .apply(chatbeam.write(`jsonl:${name}`));
  const places = { db: `${name}.duckdb`, checkpointDir: `${name}.checkpoints` };
  const { stored } = await chatbeam.runPipeline(build, {
    ...options,
    ...places,
    signal: stopping.signal,
    onProgress,
  });
  if (stored !== distinct) throw new Error(`It stored ${stored} messages of ${distinct}.`);
  return { startUp: (ready - start) / 1000, rate: MESSAGES / (((done ?? performance.now()) - ready) / 1000) };
}

async function compare(title, inputOf) {
  const direct = await measure(inputOf(), {});
  console.log(`| ${title} | direct | | ${Math.round(direct.rate)} | 1 |`);
  for (const parallelism of [1, 2]) {
    const { startUp, rate } = await measure(inputOf(), { runner: 'flink', parallelism });
    const cells = [`${Math.round(startUp)} s`, Math.round(rate), (rate / direct.rate).toFixed(2)];
    console.log(`| ${title} | Flink, parallelism ${parallelism} | ${cells.join(' | ')} |`);
  }
}

try {
  for (const [index, file] of files.entries()) {
    await writeJsonLines(
      file,
      records.filter((_, at) => at % FILES === index),
    );
  }
  console.log(
    `${MESSAGES} messages, ${availableParallelism()} cores of ${cpus()[0].model}, load ${loadavg()[0].toFixed(1)}\n`,
  );
  console.log(
    '| Input | Runner | Start-up | Messages a second | Against direct |\n| --- | --- | --- | --- | --- |',
  );
  await compare('Files', () => files);
  if (BENCH_KAFKA) {
    const command = fileURLToPath(new URL('../dist/scripts/chatbeam.js', import.meta.url));
    execFileSync(process.execPath, [command, 'publish', ...files, '--to', BENCH_KAFKA], {
      stdio: ['ignore', 'ignore', 'inherit'],
    });
    await compare('Kafka', () => `${BENCH_KAFKA}?group=bench-${process.pid}-${runs}`);
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
