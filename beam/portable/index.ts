import type { PipelineProto } from '../sdk.js';
import { ChatbeamError } from '../../model/errors.js';

export interface PortableOptions {
  /** The job server, as `HOST:PORT`. */
  jobEndpoint: string;
  jobName?: string;
  pipelineOptions?: Record<string, unknown>;
  signal?: AbortSignal;
  warn(message: string): void;
}

export async function runPortable(
  _pipeline: PipelineProto,
  _options: PortableOptions,
): Promise<{ counters: Map<string, number> }> {
  throw new ChatbeamError('Portable runners are not supported yet. Use the direct runner.');
}
