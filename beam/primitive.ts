import { withName, type PCollection, type Pipeline, type Transform } from './sdk.js';
import type { Coder } from 'apache-beam/coders/coders';
import type {
  FunctionSpec,
  PTransform as TransformProto,
  WindowingStrategy,
} from 'apache-beam/proto/beam_runner_api';
import type { WindowedValue } from 'apache-beam/values';
import {
  ProcessResultBuilder,
  registerOperatorConstructor,
  type OperatorContext,
  type ProcessResult,
  type Receiver,
} from 'apache-beam/worker/operators';
import { ValueCoder } from './coders.js';

/** What the URNs of our own operators start with. */
export const OUR_URNS = 'chatbeam:';

interface Handlers<In> {
  process(element: WindowedValue<In>): ProcessResult;
  finishBundle?(): Promise<void>;
}

export interface OperatorSite {
  id: string;
  transform: TransformProto;
  context: OperatorContext;
}

/** What differs between a primitive's output and its input. */
export interface OutputShape {
  coder?: Coder<unknown>;
  windowing?(pipeline: Pipeline): WindowingStrategy | string;
}

type Create<In, Options> = (options: Options, output: Receiver, site: OperatorSite) => Handlers<In>;

/** Registers an operator, and returns a function from its options to the `spec` of a transform that runs it. */
export function registerPrimitive<In, Options = void>(
  urn: `${typeof OUR_URNS}${string}`,
  create: Create<In, Options>,
): (options: Options) => FunctionSpec {
  registerOperatorConstructor(urn, (id, transform, context) => {
    const { options } = JSON.parse(Buffer.from(transform.spec!.payload).toString()) as { options: Options };
    const output = context.getReceiver(transform.outputs.main);
    const nothing = (): Promise<void> => Promise.resolve();
    const handlers = create(options, output, { id, transform, context }) as Handlers<unknown>;
    return { transformId: id, startBundle: nothing, finishBundle: nothing, ...handlers };
  });
  return (options) => ({ urn, payload: Buffer.from(JSON.stringify({ options })) });
}

/** Emits elements, and returns what to wait for. */
export function emitAll(elements: WindowedValue<unknown>[], output: Receiver): ProcessResult {
  const pending = new ProcessResultBuilder();
  for (const element of elements) pending.add(output.receive(element));
  return pending.build();
}

/** Defines a transform whose operator sees windows, panes and bundle boundaries, which are hidden from steps. */
export function definePrimitive<In, Out, Options = void>(
  urn: `${typeof OUR_URNS}${string}`,
  create: Create<In, Options>,
): (name: string, options: Options, shape?: OutputShape) => Transform<In, Out> {
  const specOf = registerPrimitive(urn, create);
  return (name, options, { coder = new ValueCoder(), windowing } = {}) => {
    const primitive = (_: PCollection<In>, pipeline: Pipeline, proto: TransformProto) => {
      proto.spec = specOf(options);
      return pipeline.createPCollectionInternal(coder, windowing?.(pipeline));
    };
    return withName(name, primitive) as Transform<In, Out>;
  };
}
