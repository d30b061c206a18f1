import { withName, type PCollection, type Transform } from '../sdk.js';
import type { WindowedValue } from 'apache-beam/values';
import { defineReduction, type Keyed } from '../grouping.js';
import { noteOrigin } from '../origins.js';
import { definePrimitive, emitAll } from '../primitive.js';
import { defineStep } from '../step.js';
import { keyedState, STATEFUL_URN } from './keyed-state.js';
import { isUnbounded, streamSettings } from './settings.js';
import { leaveWindows, untilExpiry, type Expiring } from './windows.js';

/** What one element adds to a key's total. */
export interface Contribution<Value> extends Keyed<Value> {
  /** The span of event time that the key counts, in epoch milliseconds. It is the same for all of a key. */
  start: number;
  end: number;
}

/** The counter of contributions that were dropped as too late, or too far in the future. */
export const OUT_OF_TIME = 'counts outside the lateness';

/** The furthest in the future that a window may start. A wrong date would otherwise hold its state for ever. */
const MAX_AHEAD = 86_400_000;
/** The most keys that an operator holds before it passes them on. */
const MAX_KEYS = 10_000;

type Merge = (a: unknown, b: unknown) => unknown;
type Element = WindowedValue<Keyed<unknown>>;

const merges = new Map<string, Merge>();

const inTime = defineStep<Contribution<unknown>, Expiring<unknown>, { lateness: number; warned?: true }>({
  name: 'chatbeam.totals.in-time',
  process({ key, value, start, end }, state, context) {
    const [now, expires] = [Date.now(), end + state.lateness];
    if (expires > now && start < now + MAX_AHEAD) return { key, value, expires };
    // The key's state may have expired, and a total that restarted from zero would overwrite the true one.
    context.count(OUT_OF_TIME);
    if (!state.warned) {
      context.warn(
        `A message dated near ${new Date(start).toISOString()} is too far from now for tallies and alerts. ` +
          'Such messages are stored, and counted in the statistics views. See --lateness.',
      );
    }
    state.warned = true;
    return null;
  },
});

/** Handlers that merge a bundle's elements by key, and hand the sums to `flush`. */
function merging(name: string, flush: (sums: Element[]) => Promise<void>) {
  const merge = merges.get(name)!;
  const sums = new Map<string, Element>();
  let flushing = Promise.resolve();
  const flushAll = (): Promise<void> => {
    const taken = [...sums.values()];
    sums.clear();
    // Flush serially, or a key's second read of its state could overtake its first write.
    return (flushing = flushing.then(() => flush(taken)));
  };
  return {
    process(element: Element) {
      const { key, value } = element.value;
      const sum = sums.get(key);
      if (sum) sum.value.value = merge(sum.value.value, value);
      else sums.set(key, { ...element, value: { ...element.value } });
      // A failure is ignored here, because the end of the bundle reports it.
      return sums.size < MAX_KEYS ? null : flushAll().catch(() => {});
    },
    finishBundle: flushAll,
  };
}

/** Sums before the shuffle, so that a busy key sends one element a bundle to the worker that holds it. */
const partialSums = definePrimitive<Expiring<unknown>, Expiring<unknown>, string>(
  'chatbeam:partial_sums:v1',
  (name, output) => merging(name, async (sums) => void (await emitAll(sums, output))),
);

// An accumulating trigger would do, but Flink then keeps every input, and sends them all at each firing.
const runningTotals = definePrimitive<Keyed<unknown>, Keyed<unknown>, string>(
  STATEFUL_URN,
  (name, output, site) => {
    const [merge, update] = [merges.get(name)!, keyedState(site)];
    const addToState = async ({ value: sum, windows }: Element): Promise<void> => {
      sum.value = await update(sum.key, windows[0], (old) =>
        old === undefined ? sum.value : merge(old, sum.value),
      );
    };
    return merging(name, async (sums) => {
      await Promise.all(sums.map(addToState));
      await emitAll(sums, output);
    });
  },
);

/**
 * Defines totals by key, with `merge` as for `defineReduction`. A bounded input gives each key's total once.
 * A stream gives it again after each bundle that changes it, and holds one value for each key until the
 * stream's `lateness` after the key's `end`. Call this at the top level of a module.
 */
export function defineTotals<Value>(
  name: string,
  merge: (a: Value, b: Value) => Value,
): () => Transform<Contribution<Value>, Keyed<Value>> {
  const combine = defineReduction(name, merge);
  merges.set(name, merge as Merge);
  noteOrigin(defineTotals);
  return () =>
    withName(name, (input: PCollection<Contribution<Value>>): PCollection<Keyed<Value>> => {
      if (!isUnbounded(input)) return (input as PCollection<Keyed<Value>>).apply(combine());
      return (input as PCollection<Contribution<unknown>>)
        .apply(inTime({ lateness: streamSettings(input.pipeline).lateness }))
        .apply(partialSums('partial sums', name))
        .apply(untilExpiry())
        .apply(runningTotals('running totals', name))
        .apply(leaveWindows<unknown>()) as PCollection<Keyed<Value>>;
    });
}
