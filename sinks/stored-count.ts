import { groupValues, merge, type Keyed } from '../beam/grouping.js';
import { COUNTERS } from '../beam/host.js';
import { withName, type PCollection } from '../beam/sdk.js';
import { defineStep } from '../beam/step.js';
import { firstArrivals } from '../beam/stream/first-arrivals.js';
import { isUnbounded } from '../beam/stream/settings.js';
import { digest } from '../model/hash.js';
import { MESSAGES } from '../model/tables.js';
import { refuseRivals, type Version } from './routes.js';
import type { Change } from './sink-steps.js';

type Sighting = Version & { branch: number };

const sightings = defineStep<Change, Keyed<Sighting>, Omit<Sighting, 'content'>>({
  name: 'chatbeam.stored.key',
  process: (change, branch) =>
    'row' in change && change.table === MESSAGES.name
      ? { key: change.row.key, value: { ...branch, content: digest(JSON.stringify(change.row)) } }
      : null,
});

const countGroup = defineStep<Keyed<Iterable<Sighting>>, never>({
  name: 'chatbeam.stored.group',
  process({ key, value }, _, context) {
    refuseRivals(key, [...new Map([...value].map((one) => [one.branch, one])).values()]);
    context.count(COUNTERS.stored);
    return null;
  },
});

const countFirst = defineStep<Sighting, never>({
  name: 'chatbeam.stored.first',
  process: (_, __, context) => void context.count(COUNTERS.stored),
});

/** Counts a message as stored once, however many branches write it. Only keys and hashes are shuffled. */
export function countStored(branches: { rows: PCollection<Change>; places: string[] }[]): void {
  const all = merge<Keyed<Sighting>>(
    'stored keys',
    branches.map(({ rows, places }, branch) =>
      rows.apply(withName(`stored keys ${branch + 1}`, sightings({ branch, places }))),
    ),
  );
  if (isUnbounded(all)) all.apply(firstArrivals<Sighting>('messages on a second branch')).apply(countFirst());
  else all.apply(groupValues<Sighting>()).apply(countGroup());
}
