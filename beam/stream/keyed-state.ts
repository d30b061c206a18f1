import '../sdk.js';
import type { ProcessBundleDescriptor, StateKey } from 'apache-beam/proto/beam_fn_api';
import { StateSpec, type Components } from 'apache-beam/proto/beam_runner_api';
import type { Window } from 'apache-beam/values';
import type { OperatorSite } from '../primitive.js';
import { decode, encode, ValueCoder } from '../coders.js';

/** The one operator that keeps state in the runner: a value for each key and window. */
export const STATEFUL_URN = 'chatbeam:running_total:v1';
export const STATEFUL_REQUIREMENT = 'beam:requirement:pardo:stateful:v1';

const STATE_ID = 'value';
const CODER = new ValueCoder();

/** What a worker's state channel offers. */
export interface Bags {
  read(bundleId: string, key: StateKey): Promise<Uint8Array>;
  replace(bundleId: string, key: StateKey, data: Uint8Array): Promise<void>;
  append(bundleId: string, key: StateKey, data: Uint8Array): Promise<void>;
}

const bagsOf = new WeakMap<ProcessBundleDescriptor, () => Bags>();

/** Call before making a bundle processor for `descriptor`. */
export function setBags(descriptor: ProcessBundleDescriptor, bags: () => Bags): void {
  bagsOf.set(descriptor, bags);
}

/** The state channel of the worker that runs an operator. */
export function bagsAt({ context }: OperatorSite): Bags {
  return bagsOf.get(context.descriptor)!();
}

/** Declares the state to a runner, as a bag that holds one value. */
export function stateSpecs({ coders }: Components): Record<string, StateSpec> {
  const elementCoderId = 'chatbeam_state_coder';
  coders[elementCoderId] = new ValueCoder().toProto();
  const protocol = { urn: 'beam:user_state:bag:v1', payload: new Uint8Array() };
  return {
    [STATE_ID]: StateSpec.create({ spec: { oneofKind: 'bagSpec', bagSpec: { elementCoderId } }, protocol }),
  };
}

/** Returns a function that replaces a key's value with what `change` makes of it, and returns that. */
export function keyedState<Value>({
  id: transformId,
  transform,
  context,
}: OperatorSite): (key: string, window: Window, change: (value?: Value) => Value) => Promise<Value> {
  const { descriptor, pipelineContext } = context;
  const input = descriptor.pcollections[Object.values(transform.inputs)[0]];
  const windowCoder = pipelineContext.getCoder(
    descriptor.windowingStrategies[input.windowingStrategyId].windowCoderId,
  );
  return async (key, window, change) => {
    const bagUserState = {
      transformId,
      userStateId: STATE_ID,
      key: encode(key, CODER),
      window: encode(window, windowCoder),
    };
    const stateKey: StateKey = { type: { oneofKind: 'bagUserState', bagUserState } };
    const [bags, bundleId] = [bagsOf.get(descriptor)!(), context.getBundleId()];
    const stored = await bags.read(bundleId, stateKey);
    const value = change(stored.length > 0 ? (decode(stored, CODER) as Value) : undefined);
    await bags.replace(bundleId, stateKey, encode(value, CODER));
    return value;
  };
}
