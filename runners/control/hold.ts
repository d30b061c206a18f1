import { describeError } from '../../model/errors.js';
import { IN_MEMORY, whenUnlocked } from '../../sinks/duckdb/database.js';
import { Ledger } from '../../sinks/duckdb/ledger.js';
import { runQuery } from '../../sinks/duckdb/query.js';
import type { Wanted } from '../../sinks/duckdb/schema.js';
import { serveControl } from './server.js';

export interface HeldLedger {
  ledger: Ledger;
  release(): Promise<void>;
}

/** Opens a ledger. No other process can open it meanwhile, so this one answers their commands. */
export async function holdLedger(
  path: string,
  wanted: Wanted,
  warn: (message: string) => void,
): Promise<HeldLedger> {
  const ledger = await whenUnlocked(() => Ledger.open(path, wanted));
  const { database } = ledger;
  let stopServing: (() => Promise<void>) | undefined;
  try {
    if (path !== IN_MEMORY)
      stopServing = await serveControl(database.path, ({ sql }, signal) => runQuery(database, sql, signal));
  } catch (error) {
    warn(`Queries cannot reach the store during this run: ${describeError(error)}.`);
  }
  return {
    ledger,
    async release() {
      await stopServing?.();
      await ledger.close();
    },
  };
}
