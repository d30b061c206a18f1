import type { Billing, SqlStore } from '../../clients/sql.js';
import { defaultOf, type OptionsOf } from '../../model/options.js';
import type { Page } from '../../model/page.js';
import type { Sql } from '../../model/sql.js';
import { cached } from '../cache.js';
import type { Filters } from '../filters.js';
import { BILLING_OPTIONS } from '../options.js';
import { Pace } from './pace.js';
import { Rollups } from './rollups.js';

export interface PacedOptions extends Filters, OptionsOf<typeof BILLING_OPTIONS> {}

export interface PacedStore extends Pick<SqlStore, 'windowSeconds' | 'close'> {
  answer(statement: Sql): Promise<Page>;
  rollups: Pick<Rollups, 'sums' | 'census'>;
  /** `asOf` is the time of the latest refresh, in epoch milliseconds. */
  bill(): { bytesBilled: number; maxBytesBilled: number | null; asOf: number };
}

const CACHE = { lifetimeMs: Infinity, entries: 500, characters: 32_000_000 };

/**
 * Bounds what any page of a billed store costs. Every answer stands until the next refresh, refreshes come as
 * often as the budget allows, and rollups make them cheap. BigQuery does not cache a table that is streamed to.
 */
export function pacedStore(store: SqlStore, billing: Billing, options: PacedOptions): PacedStore {
  const { refreshBudget = defaultOf(BILLING_OPTIONS.refreshBudget), maxBytesBilled = null } = options;
  const pace = new Pace(refreshBudget, Date.now());
  const rollups = new Rollups(billing, store.dialect, options, refreshBudget);
  const window = cached(() => store.windowSeconds(), { ...CACHE, lifetimeMs: 60_000 });
  let read = cached(store.read, CACHE);

  function refreshIfDue(): void {
    if (!pace.isDue(billing.bytesBilled(), Date.now())) return;
    read = cached(store.read, CACHE);
    rollups.expire();
  }

  return {
    rollups,
    windowSeconds: () => window(''),
    async answer(statement) {
      // Asking for the window is free, and finds an empty store before a query fails on it.
      await window('');
      refreshIfDue();
      return (await rollups.answer(statement)) ?? read(statement.render(store.dialect));
    },
    bill() {
      refreshIfDue();
      return { bytesBilled: billing.bytesBilled(), maxBytesBilled, asOf: pace.refreshedAt };
    },
    async close() {
      await Promise.all([rollups.close(), store.close()]);
    },
  };
}
