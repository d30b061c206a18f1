import { existsSync } from 'node:fs';
import { askHolder, Ledger, NoLedgerError, type LedgerOptions } from '../../ledger/index.js';
import type { Outputs } from '../direct/outputs.js';
import { applyChange, type Change } from './changes.js';

type Warn = (message: string) => void;

/**
 * Opens a ledger. No other process can open it meanwhile, so this one answers their commands. `outputs` gives
 * the outputs that this process feeds, which must get those commands' changes too.
 */
export async function holdLedger(
  path: string,
  options: LedgerOptions,
  warn: Warn,
  outputs?: () => Outputs | undefined,
): Promise<Ledger> {
  const ledger = await Ledger.open(path, options);
  await ledger.serve<Change>(
    (change, signal) => applyChange(change, { ledger, outputs: outputs?.(), signal }),
    warn,
  );
  return ledger;
}

/** Holds a ledger that already exists, for the time of `use`. */
export async function withLedger<Result>(
  path: string,
  { columns = {}, warn }: Partial<LedgerOptions> & { warn: Warn },
  use: (ledger: Ledger) => Promise<Result>,
): Promise<Result> {
  if (!existsSync(path)) throw new NoLedgerError(path);
  const ledger = await holdLedger(path, { columns }, warn);
  return use(ledger).finally(() => ledger.close());
}

/** Makes a change through the run that holds a ledger. If none does, it makes it here, and then calls `after`. */
export async function changeLedger<Answer>(
  path: string,
  change: Change,
  { warn, signal }: { warn: Warn; signal: AbortSignal },
  after?: (answer: Answer, ledger: Ledger) => Promise<void>,
): Promise<Answer> {
  for await (const answer of (await askHolder<Answer>(path, change)) ?? []) return answer;
  return withLedger(path, { warn }, async (ledger) => {
    const answer = (await applyChange(change, { ledger, signal })) as Answer;
    await after?.(answer, ledger);
    return answer;
  });
}
