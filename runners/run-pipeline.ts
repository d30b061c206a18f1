import { Pipeline, Root } from '../beam/sdk.js';
import { DEFAULT_LATENESS, setStreamSettings, type StreamSettings } from '../beam/stream/settings.js';
import { ChatbeamError } from '../model/errors.js';
import { RUN_DEFAULTS } from '../model/options.js';
import type { RunOptions, RunSettings } from './run-options.js';
import type { Summary } from './summary.js';

/**
 * Builds a Beam graph from `root`, and runs it until its inputs end or `options.signal` aborts. It rejects
 * with a `ChatbeamError` for what the user can fix, and with an `IncompleteRunError`, which carries the
 * summary, when an input was left unread or an output still has pending rows.
 */
export async function runPipeline(
  build: (root: Root) => unknown,
  options: RunOptions = {},
): Promise<Summary> {
  const settings = withDefaults(options);
  const pipeline = new Pipeline();
  setStreamSettings(pipeline, streamSettings(settings));
  await build(new Root(pipeline));
  switch (options.runner ?? 'direct') {
    case 'direct':
      return (await import('./direct/index.js')).runDirect(pipeline, settings);
    case 'flink':
      return (await import('./flink/index.js')).runOnFlink(pipeline, settings);
    case 'portable':
      return (await import('./portable.js')).runOnJobServer(pipeline, settings);
    case 'dataflow':
      return (await import('./dataflow/index.js')).runOnDataflow(pipeline, settings);
    default:
      throw new ChatbeamError(
        `There is no runner "${options.runner}". Use direct, flink, portable or dataflow.`,
      );
  }
}

/** Flink's bundles last as long as we ask. Another runner's may hold one element, too few to score or write. */
function streamSettings({
  runner,
  lateness = DEFAULT_LATENESS,
  batchInterval,
  parallelism = 4,
}: RunSettings): StreamSettings {
  return {
    lateness,
    gather: runner === 'flink' ? undefined : { interval: batchInterval, shards: parallelism },
  };
}

function withDefaults(options: RunOptions): RunSettings {
  const settings: RunSettings = {
    ...options,
    db: options.db ?? RUN_DEFAULTS.db,
    batchSize: options.batchSize ?? RUN_DEFAULTS.batchSize,
    batchInterval: options.batchInterval ?? RUN_DEFAULTS.batchInterval,
    outputTimeout: options.outputTimeout ?? RUN_DEFAULTS.outputTimeout,
    onWarning: options.onWarning ?? ((message) => console.error(message)),
  };
  for (const name of ['batchSize', 'parallelism'] as const) {
    const value = settings[name] ?? 1;
    if (!Number.isInteger(value) || value < 1) {
      throw new ChatbeamError(`${name} is ${value}. Use a whole number from 1.`);
    }
  }
  for (const [name, least] of [
    ['checkpointInterval', 100],
    ['lateness', 1000],
  ] as const) {
    const value = settings[name] ?? least;
    if (!Number.isFinite(value) || value < least) {
      throw new ChatbeamError(`${name} is ${value}. Use ${least} milliseconds or more.`);
    }
  }
  for (const name of ['batchInterval', 'outputTimeout', 'untilIdle', 'retention'] as const) {
    const value = settings[name] ?? 0;
    if (typeof value !== 'number' || !(value >= 0)) {
      throw new ChatbeamError(`${name} is ${value}. Use a number of milliseconds.`);
    }
  }
  if (settings.retention && (settings.runner ?? 'direct') !== 'direct') {
    throw new ChatbeamError(
      "Retention is for the direct runner's ledger. Drop it, and let the outputs expire rows.",
    );
  }
  return settings;
}
