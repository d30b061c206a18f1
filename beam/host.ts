import type { ProcessBundleDescriptor } from 'apache-beam/proto/beam_fn_api';
import type { Effect } from '../model/events.js';
import type { DeadLetter } from '../model/outcome.js';

/** What a runner offers a step. */
export interface StepContext {
  /** Adds to a counter, which the run's summary reports. */
  count(counter: string, amount?: number): void;
  /** Tells the user of a fault that the step survives, on one line. */
  warn(message: string): void;
  /** Aborts when the run is told to stop. A step that is waiting to retry should then give up. */
  readonly signal: AbortSignal;
}

/** The direct runner's store, as our own steps use it for rules and caches. */
export interface StepStore {
  /** Rows by column name, as plain JSON values with ISO 8601 times. The SQL is DuckDB's. */
  query(sql: string): Promise<Record<string, unknown>[]>;
  /** Commits an effect with the current batch, or else the next. */
  apply(effect: Effect): void;
  /** Says how many alert rules a step starts with, so that the first batch can be cut to fit their tags. */
  expectTags?(perMessage: number): void;
  /** Registers what to call when rules must be read again at once. */
  onRulesChanged?(reload: () => Promise<void>): void;
}

/** The store, where the runner has one. */
export function storeOf(context: StepContext): StepStore | undefined {
  return (context as Partial<StepHost>).store;
}

/** Where a stateful step keeps its values between bundles, as text. Each bundle calls `load` and then `save`. */
export interface KeyedStore {
  load(keys: readonly string[]): Promise<Map<string, string>>;
  /** A change with no text deletes its key. Times are event times, and no later element should be before `horizon`. */
  save(changes: readonly { key: string; text?: string; expires: number }[], horizon: number): Promise<void>;
}

/** What our runners offer the steps of one bundle descriptor. The SDK's own runners offer nothing. */
export interface StepHost extends StepContext {
  store?: StepStore;
  /** Stands for the worker, where that runs several copies of a step at once. See `perWorker`. */
  worker?: object;
  /** The state of the step that has this name in the graph, where the runner keeps it itself. */
  keyedStore?(name: string): KeyedStore;
  /** Takes dead letters. Without it, they leave through the step's second output. */
  reject?(letter: DeadLetter, transformId: string): void;
  /** Registers what to call when no more bundles will come. */
  onClose(teardown: () => Promise<void>): void;
}

/**
 * Returns a function that gives every step of one worker, or of one direct run, the same value for a key. The
 * first to ask makes it, and it lasts as long as the worker.
 */
export function perWorker<Value>(): (context: StepContext, key: string, make: () => Value) => Value {
  const byWorker = new WeakMap<object, Map<string, Value>>();
  return (context, key, make) => {
    const worker = (context as Partial<StepHost>).worker ?? context;
    const values = byWorker.get(worker) ?? new Map<string, Value>();
    byWorker.set(worker, values);
    if (!values.has(key)) values.set(key, make());
    return values.get(key)!;
  };
}

/** The counters from which a summary is made. Skips and rejections have one for each reason. */
export const COUNTERS = {
  read: 'read',
  stored: 'stored',
  duplicates: 'duplicates',
  skipped: 'skipped: ',
  rejected: 'rejected: ',
  /** Comes before `skipped` or `rejected` for a step that leads to no write. */
  sideBranch: 'side branch ',
  /** The same, for a step that leads to some writes and not to others. */
  branch: 'branch ',
} as const;

const hosts = new WeakMap<ProcessBundleDescriptor, StepHost>();

/** Call before making a bundle processor for `descriptor`. */
export function setHost(descriptor: ProcessBundleDescriptor, host: StepHost): void {
  hosts.set(descriptor, host);
}

export function hostOf(descriptor: ProcessBundleDescriptor): StepHost | undefined {
  return hosts.get(descriptor);
}
