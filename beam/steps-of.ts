import type { PipelineProto } from './sdk.js';
import { STEP_URN, type StepPayload } from './step-definition.js';

/** The name and options of each step in a graph, in the order in which they were applied. */
export function stepsOf({ components }: PipelineProto): StepPayload[] {
  return Object.values(components!.transforms).flatMap(({ spec }) =>
    spec?.urn === STEP_URN ? (JSON.parse(Buffer.from(spec.payload).toString()) as StepPayload) : [],
  );
}
