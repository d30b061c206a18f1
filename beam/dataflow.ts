import type { PipelineProto } from './sdk.js';
import { Pipeline, PubSubReadPayload } from 'apache-beam/proto/beam_runner_api';
import { dockerEnvironment, toPortable } from './portable/graph.js';
import type { QueueRead } from './stream/queue-read.js';

/**
 * Fills a queue's read in with Dataflow's own, which emits encoded `PubsubMessage`s. It names no timestamp
 * attribute: the watermark then follows the time of publishing, so that no message's own time makes it late.
 */
export function readWithDataflow({ transform }: QueueRead, subscription: string, idAttribute: string): void {
  const payload = PubSubReadPayload.create({ subscription, idAttribute, withAttributes: true });
  transform.spec = { urn: 'beam:transform:pubsub_read:v1', payload: PubSubReadPayload.toBinary(payload) };
}

export interface DataflowGraph {
  bytes: Uint8Array;
  environments: { id: string; capabilities: string[] }[];
  /** The secrets that were taken out of it, by the variable in which workers look for each. */
  secrets: Record<string, string>;
}

/** The graph as Dataflow reads it from Cloud Storage, with our steps to run in `image`. */
export function toDataflow(pipeline: PipelineProto, image: string): DataflowGraph {
  const secrets = {};
  const portable = toPortable(pipeline, dockerEnvironment(image), secrets);
  const environments = Object.entries(portable.components!.environments).map(([id, { capabilities }]) => ({
    id,
    capabilities,
  }));
  return { bytes: Pipeline.toBinary(portable), environments, secrets };
}
