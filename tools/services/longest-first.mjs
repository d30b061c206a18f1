// Jest starts its largest files first, but here the short files that start clusters take longest.
import { basename } from 'node:path';

const LONGEST = [
  'runners',
  'flink',
  'flink-pubsub',
  'parity',
  'maintenance',
  'chaos',
  'dashboard-pages',
  'dashboard-api',
  'kafka-crash',
];

function placeOf({ path }) {
  const place = LONGEST.indexOf(basename(path, '.test.ts'));
  return place < 0 ? LONGEST.length : place;
}

export default class LongestFirst {
  sort(tests) {
    return tests.toSorted((a, b) => placeOf(a) - placeOf(b));
  }

  cacheResults() {}
}
