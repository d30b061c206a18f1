import { isUndated } from '../../model/undated.js';
import { sql, type Sql } from '../store.js';
import type { Context } from './context.js';
import { extentOf, iso, type Scope } from './scope.js';

const MOST_POINTS = 300;
const [MINUTE, HOUR, DAY] = [60, 3600, 86_400];
const BUCKETS = [
  5,
  10,
  30,
  MINUTE,
  2 * MINUTE,
  5 * MINUTE,
  10 * MINUTE,
  30 * MINUTE,
  HOUR,
  3 * HOUR,
  6 * HOUR,
  DAY,
  7 * DAY,
];

/** A scope with both ends, cut into buckets. */
export interface Series {
  scope: Scope & { from: number; to: number };
  bucketSeconds: number;
  /** The bucket of a row's `window_start`, in epoch milliseconds. */
  bucket: Sql;
  /** What an answer says about its points. */
  header: { from: string; to: string; bucketSeconds: number };
  /** A point for every bucket, from the rows of those that have any. */
  fill<Row extends { bucket: number }, Point>(
    rows: Row[],
    point: (row?: Row) => Point,
  ): (Point & { ts: string })[];
}

/** Where retention has dropped the messages, only the counters' whole windows are left. */
async function shortestBucket({ store }: Context, from: number): Promise<number> {
  return from < ((await store.horizon?.()) ?? 0) ? store.windowSeconds() : 0;
}

/** The minute of a scope's first message that has a date, if its channels also hold some that have none. */
export async function firstDated(context: Context, { channel }: Scope): Promise<number | undefined> {
  const found = (await context.census()).filter((each) => channel === undefined || each.channel === channel);
  const first = found.reduce((least, { dated }) => Math.min(least, dated ?? Infinity), Infinity);
  return first < Infinity && found.some((each) => isUndated(each.first))
    ? first - (first % 60_000)
    : undefined;
}

/** The length of the buckets, in seconds, that cut a length of time into at most so many points. */
export function bucketFor(seconds: number, points = MOST_POINTS, shortest = 0): number {
  const least = Math.max(seconds / points, shortest);
  return BUCKETS.find((size) => size >= least) ?? Math.ceil(least / (30 * DAY)) * 30 * DAY;
}

export async function seriesOver(context: Context, scope: Scope, points = MOST_POINTS): Promise<Series> {
  const { first, last } = (await extentOf(context, scope.channel)) ?? { first: Date.now(), last: Date.now() };
  const to = scope.to ?? Math.max(last, scope.from ?? 0) + 1;
  const from = scope.from ?? Math.min(first - (first % 60_000), to - 1);
  // Logs that have only offsets have no place among dates. They count in the totals, and are in no point.
  const dated = isUndated(from) && !isUndated(to) ? await firstDated(context, scope) : undefined;
  const shown = dated !== undefined && dated < to ? dated : from;
  const bucketSeconds = bucketFor((to - shown) / 1000, points, await shortestBucket(context, shown));
  const step = bucketSeconds * 1000;
  const start = shown - (shown % step);
  const { divide, epochMs } = context.store.dialect;
  return {
    scope: { ...scope, from, to },
    bucketSeconds,
    bucket: sql`${divide(epochMs(sql`window_start`), step)} * ${step}`,
    header: { from: iso(shown), to: iso(to), bucketSeconds },
    fill(rows, point) {
      const byBucket = new Map(rows.map((row) => [row.bucket, row]));
      return Array.from({ length: Math.ceil((to - start) / step) }, (_, at) => ({
        ts: iso(start + at * step),
        ...point(byBucket.get(start + at * step)),
      }));
    },
  };
}
