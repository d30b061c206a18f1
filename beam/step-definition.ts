import { ChatbeamError } from '../model/errors.js';
import type { Rejected, Skipped } from '../model/outcome.js';
import type { Columns } from '../model/tables.js';
import type { StepContext } from './host.js';

type One<Out> = Out | Skipped | Rejected;

/** What becomes of one element: an output, a list of them, `skip(reason)`, or nothing to filter it out. */
export type StepResult<Out> = One<Out> | readonly One<Out>[] | null | undefined;

/** A length of time, such as `500ms` or `30d`. */
export type Duration = `${number}${'ms' | 's' | 'm' | 'h' | 'd'}`;

/** How a step treats the service that it calls. A time that is a number is in milliseconds. */
export interface CallPolicy {
  /**
   * Calls again when the step throws anything but a `FinalError` or a `ChatbeamError`. `attempts` includes the
   * first. The pauses double from `delay` (250ms) to `maxDelay` (30s), and last at least as long as a `Retry-After`.
   */
  retry?: { attempts: number; delay?: Duration | number; maxDelay?: Duration | number };
  /** A call that takes longer fails, and its `context.signal` aborts. */
  timeout?: Duration | number;
  /** The most calls, retries included, that each copy of the step starts in any period `per` (1s). */
  rateLimit?: { calls: number; per?: Duration | number };
}

/** A value that a step keeps for each key. It holds plain data: JSON's types, dates, maps and sets. */
export interface KeyedStateDefinition<In, Options, Value> {
  /** Any plain data, such as a name or a list of fields. Null is a key like any other. */
  key(element: In, options: Options): unknown;
  initial(): Value;
  /** The value is `initial()` again for an element whose `ts` is this long after that of its key's latest. */
  expireAfter: Duration | 'never';
  /** Change it when the stored values no longer mean what `process` expects. */
  version?: number;
}

/** The context of a step with `keyedState`. Assign to `value`, or change it in place. */
export interface KeyedContext<Value> extends StepContext {
  keyedState: { value: Value };
}

/** Code that runs in a pipeline. Give it either `process` or `processBatch`. */
export interface StepDefinition<In, Out, Options, State, Value = never> extends CallPolicy {
  /** Workers find the step by this name, so it must be unique. The prefix `chatbeam.` is for built-in steps. */
  name: string;
  /** The fields that the step adds to messages. Each becomes a column in every store. */
  columns?: Columns;
  /** Gives `process` a value for each key, and each key's elements in the order of their `ts`. */
  keyedState?: KeyedStateDefinition<In, Options, Value>;
  /**
   * Runs once in each worker, and returns the `state` for the other functions. By default the state is the
   * options.
   */
  setup?(options: Options, context: StepContext): State | Promise<State>;
  /**
   * Handles a copy of one element. If it throws, the original becomes a dead letter and the run
   * goes on; a `ChatbeamError` stops the run instead. An async generator can emit any amount.
   */
  process?(
    element: In,
    state: State,
    context: [Value] extends [never] ? StepContext : KeyedContext<Value>,
  ): StepResult<Out> | Promise<StepResult<Out>> | AsyncIterable<StepResult<Out>>;
  /** Returns one result for each element, in order. If it throws, each element is tried alone. */
  processBatch?(
    elements: In[],
    state: State,
    context: StepContext,
  ): StepResult<Out>[] | Promise<StepResult<Out>[]>;
  /** The most elements in a batch (1,000 by default), or in flight at once in an async `process` (16). */
  batchSize?: number;
  teardown?(state: State): void | Promise<void>;
}

export type AnyStep = StepDefinition<unknown, unknown, unknown, unknown>;

/** The URN of a step in a graph. Its payload is a `StepPayload` as JSON. */
export const STEP_URN = 'chatbeam:step:v1';

/** The tags of a step's two outputs. */
export const MAIN_OUTPUT = 'main';
export const REJECTED_OUTPUT = 'rejected';

export interface StepPayload {
  name: string;
  options?: unknown;
  /** For a user's step, the columns that it and the steps before it add. */
  columns?: Columns;
  /** Set if some write does not depend on it. It names the prefix of its counters. */
  branch?: 'branch' | 'sideBranch';
  /** Set on the primitive that only keys the elements for a step with `keyedState`. */
  keysOnly?: true;
  /** Set on that step itself. `definition` is a fingerprint of what its state means. */
  keyed?: { definition: string; isStream: boolean; lateness: number };
}

export function payloadOf({ spec }: { spec?: { payload: Uint8Array } }): StepPayload {
  return JSON.parse(Buffer.from(spec!.payload).toString()) as StepPayload;
}

/** Built-in steps never change their input, and emit only what a store can hold. */
export function isBuiltIn({ name }: { name: string }): boolean {
  return name.startsWith('chatbeam.');
}

export function isPromise(result: unknown): result is PromiseLike<unknown> {
  return typeof (result as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function';
}

export function isStream(result: unknown): result is AsyncIterable<unknown> {
  return typeof result === 'object' && result !== null && Symbol.asyncIterator in result;
}

/** Awaits a step's result. All that a generator emits comes as one list, so that a failure midway emits nothing. */
export async function gathered(result: unknown): Promise<unknown> {
  const settled = await result;
  if (!isStream(settled)) return settled;
  const all: unknown[] = [];
  for await (const some of settled) all.push(some);
  return all.flat();
}

const steps = new Map<string, AnyStep>();

export function registerStep(step: AnyStep): void {
  if (steps.has(step.name)) {
    throw new ChatbeamError(`Two steps are named "${step.name}". Give each its own name.`);
  }
  steps.set(step.name, step);
}

export function findStep(name: string): AnyStep {
  const step = steps.get(name);
  if (!step) {
    throw new ChatbeamError(`This worker has no step named "${name}". Load the module that defines it.`);
  }
  return step;
}
