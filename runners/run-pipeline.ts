import { Pipeline, Root } from '../beam/sdk.js';
import { ChatbeamError } from '../model/errors.js';
import { RUN_DEFAULTS } from '../model/options.js';
import type { RunOptions, RunSettings } from './run-options.js';
import type { Summary } from './summary.js';

/**
 * Builds a Beam graph from `root`, and runs it until its inputs end or `options.signal` aborts. It rejects
 * with a `ChatbeamError` for what the user can mend, and with an `IncompleteRunError`, which carries the
 * summary, when an input was left unread or an output is still owed rows.
 */
export async function runPipeline(
  build: (root: Root) => unknown,
  options: RunOptions = {},
): Promise<Summary> {
  const settings = withDefaults(options);
  const pipeline = new Pipeline();
  await build(new Root(pipeline));
  switch (options.runner ?? 'direct') {
    case 'direct':
      return (await import('./direct/index.js')).runDirect(pipeline, settings);
    case 'portable':
      return (await import('./portable.js')).runOnJobServer(pipeline, settings);
    default:
      throw new ChatbeamError(`There is no runner "${options.runner}". Use direct or portable.`);
  }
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
  if (!Number.isInteger(settings.batchSize) || settings.batchSize < 1) {
    throw new ChatbeamError(`batchSize is ${settings.batchSize}. Use a whole number from 1.`);
  }
  for (const name of ['batchInterval', 'outputTimeout', 'untilIdle'] as const) {
    const value = settings[name] ?? 0;
    if (typeof value !== 'number' || !(value >= 0)) {
      throw new ChatbeamError(`${name} is ${value}. Use a number of milliseconds.`);
    }
  }
  return settings;
}
