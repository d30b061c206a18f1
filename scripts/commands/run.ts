import type { PCollection, Root } from '../../beam/sdk.js';
import { ChatbeamError } from '../../model/errors.js';
import type { Message } from '../../model/message.js';
import type { Config } from '../../model/options.js';

import { loadPipeline } from '../../runners/load-pipeline.js';
import { runPipeline } from '../../runners/run-pipeline.js';
import { IncompleteRunError, type Summary } from '../../runners/summary.js';
import { notify } from '../../sinks/announce.js';
import { write } from '../../sinks/write.js';
import { read } from '../../sources/read.js';
import { arrivalTime } from '../../transforms/arrival-time.js';
import { interruption } from '../interrupt.js';
import { ProgressBar } from '../output/progress.js';
import { formatSummary } from '../output/summary.js';
import { print, reportProblems, warn } from '../output/terminal.js';
import { fromPythonFlags } from '../python-flags.js';
import { inputsOf, pipelineOptions, readOptions } from '../settings.js';

export async function run(given: Config, words: string[]): Promise<void> {
  const config = fromPythonFlags({ ...given, inputs: inputsOf(given, words) });
  if (config.inputs!.length === 0) {
    throw new ChatbeamError(
      'There is nothing to read. Name a file, a folder, - for standard input, or a URL.',
    );
  }
  const options = pipelineOptions(config);
  const pipeline = await loadPipeline(config.pipeline ?? 'analyze');
  const build = (root: Root): void => {
    let messages: PCollection<Message> = root.apply(read(config.inputs!, readOptions(config)));
    if (config.time === 'processing') messages = messages.apply(arrivalTime());
    messages = messages.apply(pipeline(options));
    if (config.notify?.length) messages.apply(notify(config.notify, { backfill: config.notifyBackfill }));
    messages.apply(write(config.out, { windowSeconds: config.window }));
  };

  const { summary, problems } = await runWithProgress(build, config);
  await print(config.json ? `${JSON.stringify(summary)}\n` : formatSummary(summary));
  reportProblems(problems);
}

async function runWithProgress(
  build: (root: Root) => void,
  config: Config,
): Promise<{ summary: Summary; problems: readonly string[] }> {
  const { runner, jobEndpoint, db, batchInterval, untilIdle, outputTimeout } = config;
  const bar = new ProgressBar();
  try {
    const summary = await runPipeline(build, {
      ...{ runner, jobEndpoint, db, batchInterval, untilIdle, outputTimeout },
      batchSize: config.batchSize ?? paidBatchSize(config),
      metrics: config.metricsPort ? { port: config.metricsPort, host: config.metricsHost } : undefined,
      signal: interruption('Stopping, and storing what was read.'),
      onWarning: warn,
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

/** Scores that were paid for are lost with a batch that is not committed, so such batches are kept short. */
function paidBatchSize({ sentiment, sentimentBatching = true }: Config): number | undefined {
  if (sentiment !== 'google') return undefined;
  return sentimentBatching ? 10_000 : 100;
}
