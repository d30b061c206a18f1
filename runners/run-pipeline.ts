import { NamingPipeline } from '../beam/pipeline.js';
import { Root, type Pipeline } from '../beam/sdk.js';
import { explainSecondCopy } from '../beam/second-copy.js';
import { refuseClosures } from '../beam/closures.js';
import { stepsOf } from '../beam/steps-of.js';
import { queueReads } from '../beam/stream/queue-read.js';
import { setStreamSettings, type StreamSettings } from '../beam/stream/settings.js';
import { regather } from '../beam/stream/windows.js';
import { ChatbeamError } from '../model/errors.js';
import { resolveOptions } from '../model/options.js';
import { PACKING_INTERVAL, packsForGoogle } from '../transforms/sentiment/options.js';
import { checkTalliedFields } from '../transforms/tally-fields.js';
import { withRejectionLimit } from './rejection-limit.js';
import { RUN_OPTIONS, type RunOptions, type RunSettings } from './run-options.js';
import type { Summary } from './summary.js';

/**
 * Builds a Beam graph from `root`, and runs it until its inputs end or `options.signal` aborts. It rejects
 * with a `ChatbeamError` for what the user can fix, and with an `IncompleteRunError`, which carries the
 * summary, when an input was left unread, an output still has pending rows, or too much was rejected.
 */
export async function runPipeline(
  build: (root: Root) => unknown,
  options: RunOptions = {},
): Promise<Summary> {
  try {
    const { pipeline, settings } = await buildPipeline(build, options);
    const summary = await withRejectionLimit(settings, (limited) => runOn(pipeline, limited));
    checkTalliedFields(summary.counters, settings.onWarning);
    return summary;
  } catch (error) {
    throw explainSecondCopy(error);
  }
}

/** The finished graph, and the options with their defaults. */
export async function buildPipeline(
  build: (root: Root) => unknown,
  options: RunOptions,
): Promise<{ pipeline: Pipeline; settings: RunSettings }> {
  const settings: RunSettings = {
    ...resolveOptions('runPipeline', RUN_OPTIONS, options),
    onWarning: options.onWarning ?? ((message) => console.error(message)),
    onInfo: options.onInfo ?? (options.onWarning ? undefined : (message) => console.error(message)),
  };
  if (settings.retention && settings.runner !== 'direct') {
    throw new ChatbeamError(
      "Retention is for the direct runner's ledger. Drop it, and let the outputs expire rows.",
    );
  }
  if (settings.rebuild && settings.runner !== 'direct') {
    throw new ChatbeamError("--rebuild is for the direct runner's ledger. Drop it, and start a new job.");
  }
  const pipeline = new NamingPipeline();
  const stream = streamSettings(settings);
  setStreamSettings(pipeline, stream);
  await build(new Root(pipeline));
  await refuseClosures(pipeline.getProto());
  if (options.batchInterval === undefined) {
    const isPacking = stepsOf(pipeline.getProto()).some(packsForGoogle);
    if (settings.runner === 'direct') settings.mayCommitSooner = !isPacking;
    else if (stream.gather && isPacking)
      regather(pipeline.getProto(), { ...stream.gather, interval: PACKING_INTERVAL });
  }
  return { pipeline, settings };
}

async function runOn(pipeline: Pipeline, settings: RunSettings): Promise<Summary> {
  switch (settings.runner) {
    case 'direct':
      return (await import('./direct/index.js')).runDirect(pipeline, settings);
    case 'flink':
      return (await import('./flink/index.js')).runOnFlink(pipeline, settings);
    case 'spark':
      return (await import('./spark/index.js')).runOnSpark(pipeline, settings);
    case 'portable':
      // Of the job servers, only Flink's reads a queue, and that takes Flink's options.
      if (settings.jobEndpoint && queueReads(pipeline.getProto()).length > 0)
        return (await import('./flink/index.js')).runOnFlink(pipeline, settings, settings.jobEndpoint);
      return (await import('./portable.js')).runOnJobServer(pipeline, settings);
    case 'dataflow':
      return (await import('./dataflow/index.js')).runOnDataflow(pipeline, settings);
  }
}

/**
 * Flink's bundles last as long as we ask, and a portable stream runs on Flink. Another runner's may hold one
 * element, too few to score or write.
 */
function streamSettings({ runner, lateness, batchInterval, parallelism }: RunSettings): StreamSettings {
  return {
    lateness,
    gather:
      runner === 'flink' || runner === 'portable'
        ? undefined
        : { interval: batchInterval, shards: parallelism },
  };
}
