// Each day's share of each stream. A day is scanned once, and again only when its counters or live periods change.
import { spansSql } from '../../model/streams.js';
import { contributions, counterTable, moodSums, SENTIMENT_STATS } from '../../model/views.js';
import { inChannel, notHidden, type Filters } from '../filters.js';
import { ACTIVITY } from '../statistics.js';
import { during, sql, type Sql, type Store } from '../store.js';

const DAY = 86_400_000;

/** What is summed for a stream. `scored` messages have a sentiment, and `score` is its scaled sum. */
export const SUMS = ['messages', 'scored', 'score', 'negative', 'neutral', 'positive'] as const;

/** A row of `spans` in model/streams.ts. Empty text stands for no channel, video or live period. */
export interface Span extends Record<(typeof SUMS)[number], number> {
  room: string;
  video: string;
  live: string;
  days: number;
  oldest: number;
  newest: number;
  /** When its video began, by the messages' offsets. */
  origin: number | null;
  peak: number;
  /** In minutes since the epoch. */
  peak_minute: number;
}

/** A row of `periodsSql` in model/streams.ts. */
export interface Period {
  room: string;
  id: string;
  title: string | null;
  peak_viewers: number | null;
  began: number;
  seen: number;
  until: number;
}

type Channel = string | undefined;

/** Each day's count of messages and sums of scores, from counters or rollups where they can tell. */
async function readTotals(store: Store, channels: Sql): Promise<{ days: number }[][]> {
  const { divide, epochMs } = store.dialect;
  const byDay = (relation: Sql, sums: string[]): Promise<{ days: number }[]> =>
    store.query(sql`
      SELECT ${divide(epochMs(sql`window_start`), DAY)} AS days, ${sql.raw(sums.map((sum) => `SUM(${sum}) AS ${sum}`).join())}
      FROM ${relation} AS sums WHERE ${channels} GROUP BY 1`);
  if (store.hasCounters && DAY % ((await store.windowSeconds()) * 1000) === 0) {
    return Promise.all([
      byDay(sql.raw(counterTable({ name: 'channel_stats' })), ['messages']),
      byDay(sql.raw(counterTable(SENTIMENT_STATS)), ['score', 'neutral']),
    ]);
  }
  const scan = sql.raw(contributions(ACTIVITY, 'messages', 60, store.dialect));
  const sums = store.rollups?.sums(ACTIVITY.name, { channels }, scan) ?? scan;
  return [await byDay(sql`(${sums})`, ['said', 'score', 'neutral'])];
}

/** For each day that has messages, a text that changes whenever its spans may have. */
async function stampDays(store: Store, channels: Sql, periods: Period[]): Promise<Map<number, string>> {
  const [horizon = 0, [counts, scores]] = await Promise.all([store.horizon?.(), readTotals(store, channels)]);
  const scoresOf = new Map(scores?.map((row) => [row.days, row]));
  return new Map(
    counts.map((row) => {
      const [from, to] = [row.days * DAY, (row.days + 1) * DAY];
      const live = periods
        .filter(({ began, until }) => began < to && until > from)
        .map(({ id, began, until }) => [id, began, Math.min(until, to)]);
      // Retention drops messages and leaves their counters.
      const keptFrom = Math.min(Math.max(horizon, from), to);
      return [row.days, JSON.stringify([row, scoresOf.get(row.days), live, keptFrom])];
    }),
  );
}

/** A range for each run of consecutive days. */
function onDays(days: number[]): Sql {
  const all = new Set(days);
  const sorted = days.toSorted((a, b) => a - b);
  const ends = sorted.filter((day) => !all.has(day + 1));
  const ranges = sorted
    .filter((day) => !all.has(day - 1))
    .map((day, at) => during('ts', { from: day * DAY, to: (ends[at] + 1) * DAY }));
  return sql.join(ranges, ' OR ');
}

/** The spans from `since` on, in epoch milliseconds. Without `since`, they are all that there are. */
export interface NewestSpans {
  spans: Span[];
  since?: number;
}

/**
 * Reads the spans of one channel, or of all.
 * It gives those of the newest two days, then of four, and so on, until the caller stops.
 */
export function spanReader(
  store: Store,
  filters: Filters,
): (channel: Channel, periods: Period[]) => AsyncGenerator<NewestSpans> {
  const scanned = new Map<Channel, Map<number, { stamp: string; spans: Span[] }>>();

  function scan(chosen: Sql): Promise<Span[]> {
    const messages = sql`(SELECT * FROM messages WHERE ${chosen})`.render(store.dialect);
    const sources = { messages, streams: 'streams', sums: moodSums(store.dialect) };
    return store.query(sql.raw(`WITH ${spansSql(sources, store.dialect, true)} SELECT * FROM spans`));
  }

  return async function* (wanted, periods) {
    // A day is billed whole, however few of its channels are read.
    const channel = store.isBilled ? undefined : wanted;
    const channels = sql.and(notHidden(filters), inChannel(channel));
    const stamps = await stampDays(store, channels, periods);
    const all = [...stamps.keys()].sort((a, b) => b - a);
    const known = scanned.get(channel) ?? scanned.set(channel, new Map()).get(channel)!;
    for (let count = 2; ; count *= 2) {
      const days = all.slice(0, count);
      const stale = days.filter((day) => known.get(day)?.stamp !== stamps.get(day));
      const found = stale.length > 0 ? await scan(sql.and(channels, onDays(stale))) : [];
      for (const day of stale)
        known.set(day, { stamp: stamps.get(day)!, spans: found.filter((span) => span.days === day) });
      const spans = days
        .flatMap((day) => known.get(day)!.spans)
        .filter(({ room }) => wanted === undefined || room === wanted);
      if (count >= all.length) return yield { spans };
      yield { spans, since: (all[count] + 1) * DAY };
    }
  };
}
