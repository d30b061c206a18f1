import { COUNTERS } from '../beam/host.js';
import { ChatbeamError } from '../model/errors.js';
import type { Overview } from '../ledger/index.js';
import type { Submission } from './dataflow/options.js';

/** What a run did. Every record read is one of `stored`, `duplicates`, `rejected` and `skipped`. */
export interface Summary {
  read: number;
  stored: number;
  duplicates: number;
  rejected: number;
  skipped: number;
  rejectedByReason: Record<string, number>;
  skippedByReason: Record<string, number>;
  /** What the steps counted, such as `sentiment calls` and `sentiment units`. */
  counters: Record<string, number>;
  /** Of the messages that this run stored. Only the direct runner has it. */
  overview?: Overview;
  /** What was submitted to Dataflow. A stream's counts are zero, since it has only begun. */
  dataflow?: Submission;
}

/** A run that stored what it could, and left an input unread or an output short of rows. */
export class IncompleteRunError extends ChatbeamError {
  constructor(
    readonly problems: readonly string[],
    readonly summary: Summary,
  ) {
    super(problems.join(' '));
  }
}

export class Counters extends Map<string, number> {
  add(counter: string, amount = 1): void {
    this.set(counter, (this.get(counter) ?? 0) + amount);
  }
}

export const FILTERED_OUT = 'filtered out';

/** Until a run is final, some records are still on their way, and cannot be told from those filtered out. */
export function summarise(counters: ReadonlyMap<string, number>, { isFinal = true } = {}): Summary {
  const rest = new Map(counters);
  const take = (name: string): number => {
    rest.delete(name);
    return counters.get(name) ?? 0;
  };
  const takeReasons = (prefix: string): Record<string, number> => {
    const names = [...counters.keys()].filter((name) => name.startsWith(prefix));
    return Object.fromEntries(names.map((name) => [name.slice(prefix.length), take(name)]));
  };
  const total = (counts: Record<string, number>): number => Object.values(counts).reduce((a, b) => a + b, 0);

  const [read, stored, duplicates] = [COUNTERS.read, COUNTERS.stored, COUNTERS.duplicates].map(take);
  const rejectedByReason = takeReasons(COUNTERS.rejected);
  const skippedByReason = takeReasons(COUNTERS.skipped);
  let filtered = read - stored - duplicates - total(rejectedByReason) - total(skippedByReason);
  // Another branch may store what one rejects or skips, so their reasons explain only the records left over.
  for (const [outcome, reasons] of [
    [COUNTERS.rejected, rejectedByReason],
    [COUNTERS.skipped, skippedByReason],
  ] as const) {
    const prefix = COUNTERS.branch + outcome;
    for (const name of [...counters.keys()].filter((one) => one.startsWith(prefix)).sort()) {
      const [reason, share] = [name.slice(prefix.length), Math.min(counters.get(name)!, filtered)];
      if (share <= 0) continue;
      reasons[reason] = (reasons[reason] ?? 0) + share;
      filtered -= share;
    }
  }
  // A step that returns nothing, like any of Beam's own filters, gives no reason.
  if (isFinal && filtered > 0)
    skippedByReason[FILTERED_OUT] = (skippedByReason[FILTERED_OUT] ?? 0) + filtered;
  const [rejected, skipped] = [rejectedByReason, skippedByReason].map(total);
  return {
    read,
    stored,
    duplicates,
    rejected,
    skipped,
    rejectedByReason,
    skippedByReason,
    counters: Object.fromEntries(rest),
  };
}
