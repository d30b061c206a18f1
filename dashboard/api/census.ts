import { counterTable } from '../../model/views.js';
import { COUNTED, notHidden, type Filters } from '../filters.js';
import { during, sql, type Sql, type Store, type TimeRange } from '../store.js';
import { cached } from '../cache.js';

/**
 * Some of a channel's messages: how many, and the times of the first and last, in epoch milliseconds.
 * From counters, those are the starts of their windows.
 */
export interface Presence {
  channel: string | null;
  messages: number;
  first: number;
  last: number;
}

const DAY = 86_400_000;

/** Tells what the store holds. Nearly every request asks, so it must be cheap. */
export function censusTaker(store: Store, filters: Filters): () => Promise<Presence[]> {
  if (store.hasCounters) return () => fromCounters(store, notHidden(filters));
  const { epochMs } = store.dialect;
  const scan = (range: TimeRange): Promise<Presence[]> =>
    store.query(sql`
      SELECT channel, COUNT(*) AS messages, ${epochMs(sql`MIN(ts)`)} AS first, ${epochMs(sql`MAX(ts)`)} AS last
      FROM messages WHERE ${COUNTED} AND ${notHidden(filters)} AND ${during('ts', range)} GROUP BY channel`);

  // Earlier days seldom change, and each look at them is billed.
  const before = cached((day) => scan({ to: Number(day) }), {
    lifetimeMs: 3_600_000,
    entries: 1,
    characters: Infinity,
  });
  return async () => {
    const today = Date.now() - (Date.now() % DAY);
    return (await Promise.all([before(String(today)), scan({ from: today })])).flat();
  };
}

function fromCounters(store: Store, visible: Sql): Promise<Presence[]> {
  const { epochMs, type } = store.dialect;
  return store.query(sql`
    SELECT channel, CAST(SUM(messages) AS ${sql.raw(type('integer'))}) AS messages,
      ${epochMs(sql`MIN(window_start)`)} AS first, ${epochMs(sql`MAX(window_start)`)} AS last
    FROM ${sql.raw(counterTable({ name: 'channel_stats' }))} WHERE ${visible} GROUP BY channel HAVING SUM(messages) > 0`);
}
