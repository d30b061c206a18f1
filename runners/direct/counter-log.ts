import { COUNTERS } from '../../beam/host.js';
import { RUN_COUNTERS } from '../../model/tables.js';
import type { PendingCommit } from '../../ledger/index.js';
import { FILTERED_OUT, summarise } from '../summary.js';

/** How often the counters are stored at most, in milliseconds. */
export const COUNTER_INTERVAL = 10_000;

/** Stores a run's counters as it goes, so that its rates and spending can be seen while it runs, and after a crash. */
export class CounterLog {
  private readonly startedAt = Date.now();
  private readonly stored = new Map<string, number>();
  private storedAt = 0;

  constructor(
    private readonly counters: ReadonlyMap<string, number>,
    private readonly isLive: boolean,
  ) {}

  addTo(pending: PendingCommit, { isLast = false } = {}): void {
    const updatedAt = Date.now();
    if (!this.isLive && !this.counters.has('sentiment units')) return;
    if (!isLast && updatedAt - this.storedAt < COUNTER_INTERVAL) return;
    this.storedAt = updatedAt;
    // What a filter dropped is known only at the end, and no counter holds it.
    const filtered = isLast ? summarise(this.counters).skippedByReason[FILTERED_OUT] : undefined;
    const counters = filtered
      ? new Map(this.counters).set(COUNTERS.skipped + FILTERED_OUT, filtered)
      : this.counters;
    for (const [name, value] of counters) {
      if (this.stored.get(name) === value || !Number.isFinite(value)) continue;
      this.stored.set(name, value);
      pending.addRow(RUN_COUNTERS, { startedAt: this.startedAt, updatedAt, name: String(name), value });
    }
  }
}
