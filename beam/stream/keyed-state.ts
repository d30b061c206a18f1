import '../sdk.js';
import type { ProcessBundleDescriptor, StateKey } from 'apache-beam/proto/beam_fn_api';
import { StateSpec, type Components } from 'apache-beam/proto/beam_runner_api';
import { GlobalWindow, type Window } from 'apache-beam/values';
import { LAST_TIME } from '../../model/message.js';
import type { KeyedStore } from '../host.js';
import type { OperatorSite } from '../primitive.js';
import { decode, encode, ValueCoder } from '../coders.js';
import { Timers } from './timers.js';

/** The operator that keeps running totals in the runner: a value for each key and window. */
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

/** One value for each key and window, in the runner's state. */
function runnerValues<Value>({ id: transformId, transform, context }: OperatorSite) {
  const { descriptor, pipelineContext } = context;
  const input = descriptor.pcollections[Object.values(transform.inputs)[0]];
  const windowCoder = pipelineContext.getCoder(
    descriptor.windowingStrategies[input.windowingStrategyId].windowCoderId,
  );
  const stateKey = (key: string, window: Window): StateKey => {
    const bagUserState = {
      transformId,
      userStateId: STATE_ID,
      key: encode(key, CODER),
      window: encode(window, windowCoder),
    };
    return { type: { oneofKind: 'bagUserState', bagUserState } };
  };
  const bags = (): Bags => bagsOf.get(descriptor)!();
  return {
    async get(key: string, window: Window): Promise<Value | undefined> {
      const stored = await bags().read(context.getBundleId(), stateKey(key, window));
      return stored.length > 0 ? (decode(stored, CODER) as Value) : undefined;
    },
    set(key: string, window: Window, value: Value | undefined): Promise<void> {
      const data = value === undefined ? new Uint8Array() : encode(value, CODER);
      return bags().replace(context.getBundleId(), stateKey(key, window), data);
    },
  };
}

/** Returns a function that replaces a key's value with what `change` makes of it, and returns that. */
export function keyedState<Value>(
  site: OperatorSite,
): (key: string, window: Window, change: (value?: Value) => Value) => Promise<Value> {
  const values = runnerValues<Value>(site);
  return async (key, window, change) => {
    const value = change(await values.get(key, window));
    await values.set(key, window, value);
    return value;
  };
}

/**
 * A stateful step's values in the runner's state, each with a timer that deletes it. A queue's watermark may follow
 * the clock while old messages are replayed, so the timer is `keepFor` after the write at the earliest.
 */
export function runnerStore(site: OperatorSite, keepFor: number, lateness: number): KeyedStore {
  const values = runnerValues<{ text: string; until: number }>(site);
  const [timers, window] = [new Timers(site), new GlobalWindow()];
  return {
    async load(keys) {
      const found = await Promise.all(keys.map((key) => values.get(key, window)));
      return new Map(found.flatMap((value, at) => (value ? [[keys[at], value.text]] : [])));
    },
    async save(changes) {
      const writes = changes.map(({ key, text, expires }) => {
        const until = Math.max(expires, Date.now() + keepFor) + lateness;
        if (text && until <= LAST_TIME) timers.set({ key, tag: '', at: until });
        return values.set(key, window, text ? { text, until } : undefined);
      });
      await Promise.all(writes);
      const deletions = (await timers.fired()).map(async ({ key, at }) => {
        const value = await values.get(key as string, window);
        if (value && Math.floor(value.until) <= at) await values.set(key as string, window, undefined);
      });
      await Promise.all(deletions);
      await timers.finish();
    },
  };
}
