import type { Pipeline } from './sdk.js';
import type { PTransform as TransformProto } from 'apache-beam/proto/beam_runner_api';

/** A graph's transforms, composite or not, in the order in which they were applied. */
export function transformsOf(pipeline: Pipeline): TransformProto[] {
  return Object.values(pipeline.context.components.transforms);
}

/** By the id of each collection, those that its transform reads. */
export function sourcesOf(pipeline: Pipeline): Map<string, string[]> {
  const sources = new Map<string, string[]>();
  for (const { spec, subtransforms, inputs, outputs } of transformsOf(pipeline)) {
    if (!spec || subtransforms.length > 0) continue;
    for (const output of Object.values(outputs)) sources.set(output, Object.values(inputs));
  }
  return sources;
}

/** The ids of some collections, and of all those that they are made from. */
export function upstreamOf(pipeline: Pipeline, collections: Iterable<string>): Set<string> {
  const sources = sourcesOf(pipeline);
  const found = new Set(collections);
  // Iterating over a set also visits what is added meanwhile.
  for (const id of found) for (const source of sources.get(id) ?? []) found.add(source);
  return found;
}
