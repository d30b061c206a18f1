// What the ledger does to users' tables, besides storing their rows.
import { columnName } from '../model/columns.js';
import type { Layout, Table } from '../model/tables.js';
import { RETRACTED, userTables, type UserTable } from '../model/user-tables.js';
import { literal, quote } from './dialect.js';
import type { LedgerReader } from './reader.js';
import type { Script } from './script.js';

/** A setting of this name and a table's says that the table was computed from messages that have since changed. */
const STALE = 'stale table ';

/** Marks the tables that have rows as stale, if `condition` holds. */
export function markStale(script: Script, tables: readonly Table[], condition = 'true'): void {
  for (const { name, view } of tables) {
    script.add(
      `INSERT OR REPLACE INTO ledger_settings SELECT '${STALE}${view}', '' ` +
        `WHERE ${condition} AND EXISTS (FROM ${name} WHERE NOT retracted)`,
    );
  }
}

/** The tables that `forget` or `reprocess` could not fix, and that have not been rebuilt since. */
export async function staleTables(reader: LedgerReader): Promise<string[]> {
  const { rows } = await reader.page(
    `SELECT name FROM ledger_settings WHERE name LIKE '${STALE}%' ORDER BY 1`,
  );
  return rows.map(([name]) => String(name).slice(STALE.length));
}

/** Replaces the rows that `filter` picks with their tombstones. Stage nothing afterwards. */
export function retractRows(script: Script, table: UserTable, filter: string): void {
  const { key, windows } = table.definition;
  const kept = ['key', ...key.map(columnName), ...(windows ? ['window_start', 'window_end'] : [])];
  const tombstones = script.temporary(
    `SELECT ${kept.map(quote).join(', ')}, true AS ${RETRACTED.name}, ${script.numbering(table, 'version')} AS version
     FROM ${table.name} WHERE NOT retracted AND ${filter}`,
  );
  script.add(
    `DELETE FROM ${table.name} WHERE "key" IN (SELECT "key" FROM ${tombstones})`,
    `INSERT INTO ${table.name} BY NAME FROM ${tombstones} ORDER BY version`,
  );
}

/** Retracts every row of the tables with these names, so that they can be computed again. */
export function clearTables(script: Script, layout: Layout, names: readonly string[]): void {
  for (const table of userTables(layout).filter(({ view }) => names.includes(view))) {
    retractRows(script, table, 'true');
    script.add(`DELETE FROM ledger_settings WHERE name = ${literal(STALE + table.view)}`);
  }
}
