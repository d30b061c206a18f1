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

/** Any input or output of a PTransform. */
export type AnyPValue = PValue<unknown>;
