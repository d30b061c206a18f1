import { withName, type AnyPValue, type Pipeline } from './sdk.js';
import type { PTransform as TransformProto } from 'apache-beam/proto/beam_runner_api';
import { transformsOf } from './lineage.js';

const ANNOTATION = 'chatbeam:substitutable:v1';

/** The annotation by which a runner recognises a transform that it has its own version of. */
export interface Substitutable {
  kind: string;
  options: unknown;
}

/**
 * A composite PTransform that any runner can run as `expand` builds it, and that our direct runner
 * replaces with a version backed by its ledger. `options` are JSON.
 */
export function substitutable<In extends AnyPValue, Out extends AnyPValue>(
  name: string,
  mark: Substitutable,
  expand: (input: In) => Out,
): (input: In) => Out {
  const transform = (input: In, _: Pipeline, proto: TransformProto): Out => {
    proto.annotations[ANNOTATION] = Buffer.from(JSON.stringify(mark));
    return expand(input);
  };
  return withName(name, transform) as (input: In) => Out;
}

export function markOf(transform: TransformProto): Substitutable | undefined {
  const mark = transform.annotations[ANNOTATION];
  return mark && (JSON.parse(Buffer.from(mark).toString()) as Substitutable);
}

/** The options of each transform of one kind in a graph. */
export function marksOf<Mark>(pipeline: Pipeline, kind: string): Mark[] {
  const marks = transformsOf(pipeline).map(markOf);
  return marks.flatMap((mark) => (mark?.kind === kind ? (mark.options as Mark) : []));
}
