import type { PipelineProto } from './sdk.js';
import { Pipeline, PubSubReadPayload } from 'apache-beam/proto/beam_runner_api';
import { dockerEnvironment, toPortable } from './portable/graph.js';
import type { QueueRead } from './stream/queue-read.js';

/**
 * Replaces a queue's placeholder with Dataflow's native read, which emits encoded `PubsubMessage`s. It sets no
 * timestamp attribute, so the watermark follows publish time, and an old event time cannot make a message
 * late.
 */
export function readWithDataflow({ transform }: QueueRead, subscription: string, idAttribute: string): void {
  const payload = PubSubReadPayload.create({ subscription, idAttribute, withAttributes: true });
  transform.spec = { urn: 'beam:transform:pubsub_read:v1', payload: PubSubReadPayload.toBinary(payload) };
}

export interface DataflowGraph {
  bytes: Uint8Array;
  environments: { id: string; capabilities: string[] }[];
  /** The secrets removed from the graph, by the environment variable that workers read each from. */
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
