import { defaultOf } from '../../model/options.js';
import type { PCollection, Pipeline, PipelineProto } from '../sdk.js';
import { LATENESS } from './options.js';
import type { Gathering } from './pane-keys.js';
import { IsBounded_Enum as IsBounded, type Components } from 'apache-beam/proto/beam_runner_api';

/** How the transforms that hold state expand on an unbounded input. Times are in milliseconds. */
export interface StreamSettings {
  /** How long `dedup` remembers, and how long after its end a window still takes counts. */
  lateness: number;
  /** For a runner whose bundles are tiny: after `dedup`, messages gather in batches. */
  gather?: Gathering;
}

const settings = new WeakMap<Components, StreamSettings>();

/** Call before building the graph. */
export function setStreamSettings(pipeline: Pipeline, given: StreamSettings): void {
  settings.set(pipeline.context.components, given);
}

export function streamSettings(pipeline: Pipeline | PipelineProto): StreamSettings {
  const components = 'context' in pipeline ? pipeline.context.components : pipeline.components!;
  return settings.get(components) ?? { lateness: defaultOf(LATENESS) };
}

export function isUnbounded<Element>(collection: PCollection<Element>): boolean {
  return protoOf(collection).isBounded === IsBounded.UNBOUNDED;
}

export function setUnbounded<Element>(collection: PCollection<Element>): void {
  protoOf(collection).isBounded = IsBounded.UNBOUNDED;
}

export function isStream({ components }: PipelineProto): boolean {
  return Object.values(components!.pcollections).some(({ isBounded }) => isBounded === IsBounded.UNBOUNDED);
}

function protoOf<Element>(collection: PCollection<Element>) {
  return collection.pipeline.context.components.pcollections[collection.getId()];
}
