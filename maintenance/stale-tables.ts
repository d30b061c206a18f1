// Users' tables are computed by pipelines, so maintenance can delete their rows and cannot compute them again.
import { LedgerReader, staleTables } from '../ledger/index.js';
import type { Table } from '../model/tables.js';

function outOfDate(store: string, views: readonly string[], remedy: string): string[] {
  if (views.length === 0) return [];
  return [
    `In ${store}, these tables were computed before messages were erased or changed: ${views.join(', ')}. ${remedy}`,
  ];
}

/** The problem of a ledger whose tables `forget` or `reprocess` could not fix, if it has it. */
export async function staleInLedger(db: string): Promise<string[]> {
  const reader = new LedgerReader(db);
  const views = await staleTables(reader).finally(() => reader.close());
  return outOfDate(db, views, 'Run the pipelines that write them with --rebuild.');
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
