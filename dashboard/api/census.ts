import { UNDATED_BEFORE } from '../../model/undated.js';
import { counterTable } from '../../model/views.js';
import { notHidden, type Filters } from '../filters.js';
import { sql, type Sql, type Store } from '../store.js';
import { futureFrom } from './clock.js';

/**
 * Some of a channel's messages: how many, and the times of the first and last, in epoch milliseconds.
 * From counters, those are the starts of their windows.
 */
export interface Presence {
  channel: string | null;
  messages: number;
  first: number;
  last: number;
  /** The last that is not dated in the future. */
  newest: number | null;
  /** The first that has a date, and not only an offset. */
  dated: number | null;
}

/** Tells what the store holds. Nearly every request asks, so it must be cheap. */
export function censusTaker(store: Store, filters: Filters): () => Promise<Presence[]> {
  const { rollups } = store;
  const visible = notHidden(filters);
  return () =>
    rollups ? store.query(rollups.census(visible, futureFrom(store))) : fromCounters(store, visible);
}

function fromCounters(store: Store, visible: Sql): Promise<Presence[]> {
  const { epochMs, type } = store.dialect;
  return store.query(sql`
    SELECT channel, CAST(SUM(messages) AS ${sql.raw(type('integer'))}) AS messages,
      ${epochMs(sql`MIN(window_start)`)} AS first, ${epochMs(sql`MAX(window_start)`)} AS last,
      ${epochMs(sql`MAX(CASE WHEN window_start < ${new Date(futureFrom(store))} THEN window_start END)`)} AS newest,
      ${epochMs(sql`MIN(CASE WHEN window_start >= ${new Date(UNDATED_BEFORE)} THEN window_start END)`)} AS dated
    FROM ${sql.raw(counterTable({ name: 'channel_stats' }))} WHERE ${visible} GROUP BY channel HAVING SUM(messages) > 0`);
}
