import type { Ledger } from '../ledger/index.js';
import { withLedger } from '../runners/control/hold.js';
import { Outputs } from '../runners/direct/outputs.js';
import { createTargets } from '../runners/direct/targets.js';

export interface SyncOptions {
  outputs: string[];
  /** Sends every row again, for an output that has been emptied or made anew. */
  resend?: boolean;
  /** How long to wait for an output that is down, in milliseconds. */
  outputTimeout: number;
  signal: AbortSignal;
  warn(message: string): void;
}

export interface SyncResult {
  /** By output. */
  rows: Record<string, { sent: number; refused: number }>;
  /** What the outputs still lack. */
  problems: string[];
}

/** Sends outputs their pending rows. It is idempotent, so it can be interrupted and run again. */
export function syncLedger(db: string, options: SyncOptions): Promise<SyncResult> {
  return withLedger(db, options, (ledger) => deliver(ledger, options));
}

export async function deliver(
  ledger: Ledger,
  { outputs: urls, resend, outputTimeout, signal, warn }: SyncOptions,
): Promise<SyncResult> {
  const targets = await createTargets({ outputs: urls, notify: { targets: [], backfill: false } }, warn);
  const rows = Object.fromEntries(targets.map(({ name }) => [name, { sent: 0, refused: 0 }]));
  const outputs = new Outputs(ledger, {
    warn,
    blocked: () => undefined,
    sent(sink, count, refused) {
      rows[sink].sent += count - refused;
      rows[sink].refused += refused;
    },
  });
  try {
    const { isSplit, branches } = await ledger.routing();
    for (const target of targets) {
      if (isSplit && !branches.includes(target.name))
        warn(`No branch was written to ${target.name}, so it gets none of the messages that were routed.`);
      if (resend) await rewind(ledger, target.name);
      await outputs.add(target);
    }
    return { rows, problems: await outputs.finish(outputTimeout, signal) };
  } finally {
    await outputs.close();
  }
}

async function rewind(ledger: Ledger, sink: string): Promise<void> {
  const outbox = await ledger.outbox(sink);
  for (const table of ledger.layout.tables) await outbox.advance(table, 0);
}
