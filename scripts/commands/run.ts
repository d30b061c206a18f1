import { once } from 'node:events';
import type { PCollection, Root } from '../../beam/sdk.js';
import { DASHBOARD_OPTIONS } from '../../dashboard/options.js';
import { ChatbeamError } from '../../model/errors.js';
import type { Message } from '../../model/message.js';
import { pickOptions } from '../../model/options.js';
import { RUN_DEFAULTS } from '../../runners/run-options.js';
import { COMMANDS, type Config } from '../command.js';
import { loadPipeline } from '../../runners/load-pipeline.js';
import { runPipeline } from '../../runners/run-pipeline.js';
import { IncompleteRunError, type Summary } from '../../runners/summary.js';
import { notify } from '../../sinks/announce.js';
import { findSink } from '../../sinks/index.js';
import { NOTIFY_OPTIONS } from '../../sinks/options.js';
import { write } from '../../sinks/write.js';
import { read } from '../../sources/read.js';
import { arrivalTime } from '../../transforms/arrival-time.js';
import { interruption } from '../interrupt.js';
import { ProgressBar } from '../output/progress.js';
import { formatSummary } from '../output/summary.js';
import { print, reportProblems, warn } from '../output/terminal.js';
import { fromPythonFlags } from '../python-flags.js';
import { inputsOf, pipelineOptions, readOptions, runOptions, writeOptions } from '../settings.js';

/** The options of a run, and what builds its graph. */
export async function planRun(
  given: Config,
  words: string[],
): Promise<{ config: Config; build(root: Root): void }> {
  const config = fromPythonFlags({ ...given, inputs: inputsOf(given, words) });
  if (config.inputs!.length === 0) {
    throw new ChatbeamError(
      'There is nothing to read. Name a file, a folder, - for standard input, or a URL.',
    );
  }
  if (config.track && !config.inputs!.some((input) => /^(x|bluesky):/.test(input))) {
    warn(
      '--track filters only x: and bluesky:, so it does nothing here. To count a pattern, use --phrase NAME=REGEX.',
    );
  }
  const options = pipelineOptions(config);
  const pipeline = await loadPipeline(config.pipeline ?? COMMANDS.run.options.pipeline.default);
  const build = (root: Root): void => {
    let messages: PCollection<Message> = root.apply(
      read(config.inputs!, readOptions(config, config.inputs!)),
    );
    if (config.time === 'processing') messages = messages.apply(arrivalTime());
    messages = messages.apply(pipeline(options));
    if (config.notify?.length) messages.apply(notify(config.notify, pickOptions(NOTIFY_OPTIONS, config)));
    messages.apply(write(config.out, writeOptions(config)));
  };
  return { config, build };
}

export async function run(given: Config, words: string[]): Promise<void> {
  const { config, build } = await planRun(given, words);
  const signal = interruption('Stopping, and storing what was read.');
  const dashboard = config.serve ? await showDashboard(config) : undefined;
  try {
    const { summary, problems } = await runWithProgress(build, config, signal);
    reportProblems(problems, signal.reason as number | undefined);
    await print(config.json ? `${JSON.stringify(summary)}\n` : formatSummary(summary));
    if (!dashboard || signal.aborted) return;
    warn(`The run has ended. The dashboard stays at ${dashboard.url} until Ctrl-C.`);
    await once(signal, 'abort');
  } finally {
    await dashboard?.close();
  }
}

/** Another runner has no ledger, so its dashboard reads the first output that speaks SQL. */
async function showDashboard(config: Config): Promise<{ url: string; close(): Promise<void> }> {
  const { db = RUN_DEFAULTS.db, runner = 'direct' } = config;
  const from = runner === 'direct' ? undefined : config.out?.find((url) => findSink(url)?.sql);
  if (runner === 'direct' ? db === ':memory:' : !from) {
    throw new ChatbeamError(
      '--serve has no store to show. Name a DuckDB file, or on another runner a SQL output.',
    );
  }
  const { startDashboard } = await import('../../dashboard/index.js');
  const dashboard = await startDashboard({ ...pickOptions(DASHBOARD_OPTIONS, config), db, from, warn });
  warn(`The dashboard is at ${dashboard.url}`);
  return dashboard;
}

async function runWithProgress(
  build: (root: Root) => void,
  config: Config,
  signal: AbortSignal,
): Promise<{ summary: Summary; problems: readonly string[] }> {
  const bar = new ProgressBar();
  try {
    const summary = await runPipeline(build, {
      ...runOptions(config),
      signal,
      onWarning: warn,
      onInfo: warn,
      onProgress: ({ read, fraction }) => bar.update(read, fraction),
    });
    return { summary, problems: [] };
  } catch (error) {
    if (error instanceof IncompleteRunError) return error;
    throw error;
  } finally {
    bar.stop();
  }
}
