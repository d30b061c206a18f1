// Users' tables are computed by pipelines, so maintenance can delete their rows and cannot compute them again.
import { LedgerReader, staleState, staleTables } from '../ledger/index.js';
import type { Table } from '../model/tables.js';

function outOfDate(store: string, views: readonly string[], remedy: string): string[] {
  if (views.length === 0) return [];
  return [
    `In ${store}, these tables were computed before messages were erased or changed: ${views.join(', ')}. ${remedy}`,
  ];
}

/** The tables and state in a ledger that `forget` or `reprocess` could not fix, as problems. */
export async function staleInLedger(db: string): Promise<string[]> {
  const reader = new LedgerReader(db);
  try {
    const problems = outOfDate(
      db,
      await staleTables(reader),
      'Run the pipelines that write them with --rebuild.',
    );
    for (const [name, reason] of await staleState(reader)) {
      problems.push(
        `In ${db}, the state of "${name}" is out of date: ${reason}. Run its pipeline with --rebuild.`,
      );
    }
    return problems;
  } finally {
    await reader.close();
  }
}

/** The same for an output that no ledger feeds. */
export function staleInOutput(name: string, tables: readonly Table[]): string[] {
  const remedy =
    'If a ledger feeds them, run their pipelines with --rebuild. If not, empty them and run their jobs again.';
  return outOfDate(
    name,
    tables.map(({ view }) => view),
    remedy,
  );
}
