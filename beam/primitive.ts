import { withName, type PCollection, type Pipeline, type Transform } from './sdk.js';
import type { Coder } from 'apache-beam/coders/coders';
import type { PTransform as TransformProto, WindowingStrategy } from 'apache-beam/proto/beam_runner_api';
import type { WindowedValue } from 'apache-beam/values';
import {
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

/** Defines a transform whose operator sees windows, panes and bundle boundaries, which are hidden from steps. */
export function definePrimitive<In, Out, Options = void>(
  urn: `${typeof OUR_URNS}${string}`,
  create: (options: Options, output: Receiver, site: OperatorSite) => Handlers<In>,
): (name: string, options: Options, shape?: OutputShape) => Transform<In, Out> {
  registerOperatorConstructor(urn, (id, transform, context) => {
    const { options } = JSON.parse(Buffer.from(transform.spec!.payload).toString()) as { options: Options };
    const output = context.getReceiver(transform.outputs.main);
    const nothing = (): Promise<void> => Promise.resolve();
    const handlers = create(options, output, { id, transform, context }) as Handlers<unknown>;
    return { transformId: id, startBundle: nothing, finishBundle: nothing, ...handlers };
  });
  return (name, options, { coder = new ValueCoder(), windowing } = {}) => {
    const primitive = (_: PCollection<In>, pipeline: Pipeline, proto: TransformProto) => {
      proto.spec = { urn, payload: Buffer.from(JSON.stringify({ options })) };
      return pipeline.createPCollectionInternal(coder, windowing?.(pipeline));
    };
    return withName(name, primitive) as Transform<In, Out>;
  };
}
