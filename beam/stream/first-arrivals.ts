import { withName, type PCollection, type Transform } from '../sdk.js';
import { groupValues, type Keyed } from '../grouping.js';
import { COUNTERS } from '../host.js';
import { defineStep } from '../step.js';
import { streamSettings } from './settings.js';
import { inShards, leaveWindows, untilExpiry, type Expiring, type Pane } from './windows.js';

/**
 * Puts a value in the current period and a null marker in the next, so that a duplicate just after the
 * boundary is still caught.
 */
const toPeriods = defineStep<Keyed<unknown>, Expiring<unknown>, { period: number }>({
  name: 'chatbeam.first.periods',
  process({ key, value }, { period }) {
    const expires = (Math.floor(Date.now() / period) + 1) * period;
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
 * for between one and two times the stream's `lateness` after it last arrived. Values are objects.
 */
export function firstArrivals<Value extends object>(
  counter: string = COUNTERS.duplicates,
): Transform<Keyed<Value>, Value> {
  return withName('first arrivals', (input: PCollection<Keyed<Value>>) => {
    const { lateness, gather } = streamSettings(input.pipeline);
    const firsts = (input as PCollection<Keyed<unknown>>)
      .apply(toPeriods({ period: lateness }))
      .apply(untilExpiry())
      .apply(groupValues())
      .apply(leaveWindows())
      .apply(firstOfPane(counter));
    return (gather ? firsts.apply(gathered(gather.shards, gather.interval)) : firsts) as PCollection<Value>;
  });
}

/**
 * Batches elements. A pane is one element, so later steps get all of its values in one bundle, however small
 * the runner's bundles are.
 */
function gathered(shards: number, interval: number): Transform<unknown, unknown> {
  return withName('gather', (input: PCollection<unknown>) =>
    input.apply(inShards(shards, interval)).apply(groupValues()).apply(leaveWindows()).apply(spill()),
  );
}
