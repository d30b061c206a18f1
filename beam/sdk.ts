import './newer-node.js';
// The SDK's modules import each other in a circle that resolves only from this end. Its main entry point
// would do too, but it takes three times as long, because it loads connectors that we do not use.
import 'apache-beam/pvalue';
import 'apache-beam/worker/worker';

import type { PCollection, PValue } from 'apache-beam/pvalue';

export { PCollection, Root } from 'apache-beam/pvalue';
export { Pipeline } from 'apache-beam/internal/pipeline';
export { withName } from 'apache-beam/transforms/transform';
export type { Pipeline as PipelineProto } from 'apache-beam/proto/beam_runner_api';

/** A PTransform from one collection to another: pass it to `apply`. */
export type Transform<In, Out> = (input: PCollection<In>) => PCollection<Out>;

/** A PTransform whose output has the type of its input, so fields that earlier steps added stay known. */
export type Preserving<Base> = <Element extends Base>(input: PCollection<Element>) => PCollection<Element>;

declare module 'apache-beam/pvalue' {
  interface PCollection<T> {
    /** For the type checker alone. It makes a collection that lacks a field unfit for a step that needs it. */
    readonly elementType?: T;
    // The SDK declares `apply` as returning `any`. Overloads that are added later are tried first.
    apply<Output extends PValue<unknown>>(transform: (input: PCollection<T>) => Output): Output;
    applyAsync<Output extends PValue<unknown>>(
      transform: (input: PCollection<T>) => Promise<Output>,
    ): Promise<Output>;
    // The SDK's own leave the function's parameter untyped.
    map<Output>(fn: (element: T) => Output): PCollection<Output>;
    flatMap<Output>(fn: (element: T) => Iterable<Output>): PCollection<Output>;
    map<Output, Context>(fn: (element: T, context: Context) => Output, context: Context): PCollection<Output>;
    flatMap<Output, Context>(
      fn: (element: T, context: Context) => Iterable<Output>,
      context: Context,
    ): PCollection<Output>;
  }
}

/** Any input or output of a PTransform. */
export type AnyPValue = PValue<unknown>;
