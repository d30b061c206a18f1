import type { Pipeline } from '../../beam/sdk.js';
import { ChatbeamError } from '../../model/errors.js';
import type { RunSettings } from '../run-options.js';
import type { Summary } from '../summary.js';
import type { DataflowOptions, Submission } from './options.js';

/** Submits a pipeline. It follows a batch to its end, and returns as soon as Dataflow has taken a stream. */
export async function runOnDataflow(
  _pipeline: Pipeline,
  _settings: RunSettings & { dataflow?: DataflowOptions },
): Promise<Summary & { dataflow: Submission }> {
  throw new ChatbeamError('The Dataflow runner is not finished. Use direct, flink or portable.');
}
