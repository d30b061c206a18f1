import { crc32 } from 'node:zlib';
import { withName, type PCollection, type Transform } from '../sdk.js';
import { groupValues, type Keyed } from '../grouping.js';
import { COUNTERS } from '../host.js';
import { defineStep } from '../step.js';
import { firstInShards } from './first-in-shards.js';
import type { Gathering } from './pane-keys.js';
import { streamSettings } from './settings.js';
import { inShards, leaveWindows, untilExpiry, type Expiring, type Pane } from './windows.js';

/**
 * When a key's current period ends. Each key's periods start at a second of its own, or a whole period's state
 * would expire at one instant and stall the job.
 */
export function periodEnd(key: string, period: number, now: number): number {
  const offset = (crc32(key) % Math.ceil(period / 1000)) * 1000;
  return (Math.floor((now - offset) / period) + 1) * period + offset;
}

/**
 * Puts a value in the current period and a null marker in the next, so that a duplicate just after the
 * boundary is still caught.
 */
const toPeriods = defineStep<Keyed<unknown>, Expiring<unknown>, { period: number }>({
  name: 'chatbeam.first.periods',
  process({ key, value }, { period }) {
    const expires = periodEnd(key, period, Date.now());
    return [
      { key, value, expires },
      { key, value: null, expires: expires + period },
    ];
  },
});

const firstOfPane = defineStep<Pane<Iterable<unknown>>, unknown, string>({
  name: 'chatbeam.first.keep',
  process({ value, isFirst }, counter, context) {
    const all = [...value];
    const copies = all.filter((copy) => copy !== null);
    const isNew = isFirst && copies.length === all.length;
    const duplicates = copies.length - (isNew ? 1 : 0);
    if (duplicates > 0) context.count(counter, duplicates);
    return isNew ? copies[0] : null;
  },
});

const spill = defineStep<Pane<Iterable<unknown>>, unknown>({
  name: 'chatbeam.first.spill',
  process: ({ value }) => value,
});

/**
 * Emits each key's first value in a stream at once, and counts the rest under `counter`. A key is remembered
 * for at least the stream's `lateness` after it last arrived. Values are objects.
 */
export function firstArrivals<Value extends object>(
  counter: string = COUNTERS.duplicates,
): Transform<Keyed<Value>, Value> {
  return withName('first arrivals', (input: PCollection<Keyed<Value>>) => {
    const { lateness, gather } = streamSettings(input.pipeline);
    if (!gather) return firstInShards(input, { keepFor: lateness, counter }) as PCollection<Value>;
    // With tiny bundles, a shard would cost a round trip for each element. The runner's own grouping does not.
    const firsts = (input as PCollection<Keyed<unknown>>)
      .apply(toPeriods({ period: lateness }))
      .apply(untilExpiry())
      .apply(groupValues())
      .apply(leaveWindows())
      .apply(firstOfPane(counter));
    return firsts.apply(gathered(gather)) as PCollection<Value>;
  });
}

/**
 * Batches elements. A pane is one element, so later steps get all of its values in one bundle, however small
 * the runner's bundles are.
 */
function gathered(gathering: Gathering): Transform<unknown, unknown> {
  return withName('gather', (input: PCollection<unknown>) =>
    input.apply(inShards(gathering)).apply(groupValues()).apply(leaveWindows()).apply(spill()),
  );
}
