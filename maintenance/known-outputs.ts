import { createLayout } from '../model/tables.js';
import { QUEUES } from '../ledger/queues.js';
import { StoreReader } from './reader.js';

/** The outputs and notifiers that have a cursor in a store, with how many rows each is owed. */
export async function knownOutputs(db: string): Promise<{ name: string; owed: number }[]> {
  const rows = [...createLayout().tables, ...QUEUES].map(
    ({ name }) => `SELECT '${name}' AS table_name, version FROM ${name}`,
  );
  const reader = new StoreReader(db);
  const found = await reader
    .all(
      `SELECT sink AS name, count(r.version) AS owed FROM sink_cursors AS c
     LEFT JOIN (${rows.join(' UNION ALL ')}) AS r ON r.table_name = c.table_name AND r.version > c.version
     GROUP BY sink ORDER BY sink`,
    )
    .finally(() => reader.close());
  return found as { name: string; owed: number }[];
}
