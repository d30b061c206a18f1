// Applies new rules to a ledger's messages a slice at a time, so that a run that holds it goes on in between.
import { askHolder, HolderGoneError, LedgerReader } from '../ledger/index.js';
import type { RuleSet } from '../model/rules.js';
import { applyChange, type Change } from '../runners/control/changes.js';
import { withLedger } from '../runners/control/hold.js';
import type { Period } from '../sinks/read-back.js';
import { staleInLedger } from './stale-tables.js';

const SLICE_MESSAGES = 10_000;

export interface Applied {
  total: number;
  read: number;
  changed: number;
}

interface Options {
  period: Period;
  signal: AbortSignal;
  warn(message: string): void;
  onProgress(applied: Applied): void;
}

type Slice = Period & { messages: number };

/** Whole minutes, newest first, so that what a page shows changes first. */
async function slicesOf(db: string, { from, to }: Period): Promise<Slice[]> {
  const reader = new LedgerReader(db);
  const slices = reader.all(`
    SELECT greatest(min(minute), ${from}) AS "from", least(max(minute) + 60000, ${to}) AS "to", sum(messages) AS messages
    FROM (
      SELECT epoch_ms(ts) // 60000 * 60000 AS minute, count(*) AS messages,
        sum(count(*)) OVER (ORDER BY minute DESC) // ${SLICE_MESSAGES} AS slice
      FROM messages WHERE ts >= epoch_ms(${from}) AND ts < epoch_ms(${to}) GROUP BY minute)
    GROUP BY slice ORDER BY slice`);
  return (await slices.finally(() => reader.close())) as unknown as Slice[];
}

/**
 * Adds the rules' results to the stored messages, and changes nothing else of them. It is safe to stop and to
 * repeat. Returns what is left out of date.
 */
export async function applyRules(db: string, rules: RuleSet, options: Options): Promise<string[]> {
  const { period, signal, warn, onProgress } = options;
  const applied = { total: 0, read: 0, changed: 0 };
  let slices: Slice[] | undefined;

  async function proceed(make: (change: Change) => Promise<unknown>): Promise<void> {
    if (!slices) {
      // From here on a run applies the rules itself, so no message falls between it and the slices.
      await make({ command: 'reload rules' });
      slices = await slicesOf(db, period);
      applied.total = slices.reduce((sum, { messages }) => sum + messages, 0);
    }
    for (onProgress(applied); slices.length > 0 && !signal.aborted; onProgress(applied)) {
      applied.changed += (await make({ command: 'add rules', rules, period: slices[0] })) as number;
      applied.read += slices.shift()!.messages;
    }
  }

  try {
    await proceed(async (change) => {
      for await (const answer of (await askHolder(db, change)) ?? []) return answer;
      throw new HolderGoneError(`Nothing holds ${db}.`);
    });
  } catch (error) {
    if (!(error instanceof HolderGoneError)) throw error;
    await withLedger(db, { warn }, (ledger) => proceed((change) => applyChange(change, { ledger, signal })));
  }
  return applied.changed > 0 ? staleInLedger(db) : [];
}
