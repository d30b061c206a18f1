// The calendar and the zone rules come from Luxon. A call takes microseconds, so answers are cached.
import type * as Luxon from 'luxon';

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const MAX_CACHED = 50_000;

/** With a fixed zone and locale, no result depends on the machine's. */
export const UTC = { zone: 'utc', locale: 'en-US' };

let library: typeof Luxon | undefined;

/** Loads Luxon on first use. Epoch times and ISO 8601 in UTC never need it. */
export function luxon(): typeof Luxon {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- decoders are synchronous
  return (library ??= require('luxon') as typeof Luxon);
}

/** Caches a function's results. The keys come from input, so the cache is emptied when it is full. */
export function memoize<Key, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const cache = new Map<Key, Value>();
  return (key) => {
    if (!cache.has(key)) {
      if (cache.size >= MAX_CACHED) cache.clear();
      cache.set(key, compute(key));
    }
    return cache.get(key) as Value;
  };
}

/** The start of a day in UTC, or NaN if there is no such day. */
export function midnight(year: number, month: number, day: number): number {
  return luxon().DateTime.fromObject({ year, month, day }, UTC).toMillis();
}
