import { describeError } from '../../model/errors.js';
import { IN_MEMORY, whenUnlocked } from '../../ledger/database.js';
import { Ledger } from '../../ledger/ledger.js';
import { runQuery } from '../../ledger/query.js';
import type { Wanted } from '../../ledger/schema.js';
import type { Outputs } from '../direct/outputs.js';
import type { Change, Request } from './protocol.js';
import { serveControl } from './server.js';

export interface HeldLedger {
  ledger: Ledger;
  /** Names the outputs that this process feeds, so that other commands' changes reach them. */
  feed(outputs: Outputs): void;
  /** Makes a change as if another command had asked for it. */
  change(request: Change, signal: AbortSignal): Promise<unknown>;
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
  let outputs: Outputs | undefined;
  const change = async (request: Change, signal: AbortSignal): Promise<unknown> =>
    (await import('../../maintenance/changes.js')).applyChange(request, { ledger, outputs, signal });
  async function* handle(request: Request, signal: AbortSignal): AsyncGenerator<unknown> {
    if (request.command === 'query') yield* runQuery(database, request.sql, signal);
    else yield await change(request, signal);
  }
  let stopServing: (() => Promise<void>) | undefined;
  try {
    if (path !== IN_MEMORY) stopServing = await serveControl(database.path, handle);
  } catch (error) {
    warn(`Queries cannot reach the store during this run: ${describeError(error)}.`);
  }
  return {
    ledger,
    feed: (fed) => void (outputs = fed),
    change,
    async release() {
      await stopServing?.();
      await ledger.close();
    },
  };
}
