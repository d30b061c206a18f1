// What the ledger does to users' tables, besides storing their rows.
import { columnName } from '../model/columns.js';
import { ErasedUsers, userHashes } from '../model/erased-users.js';
import { asSearch, erasureTargets, isErased } from '../model/erasure.js';
import type { User } from '../model/events.js';
import { toRow } from '../model/rows.js';
import type { Layout, Row, Table } from '../model/tables.js';
import { isPerUser } from '../model/user-columns.js';
import { RETRACTED, tombstone, userTables, type UserTable } from '../model/user-tables.js';
import { chunks } from './database.js';
import { literal, quote, valuesOf } from './dialect.js';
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
function retractRows(script: Script, table: UserTable, filter: string): void {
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

/** Takes out the rows that name some users, and marks the tables that may count `deleted`, their messages. */
export async function eraseFromTables(
  script: Script,
  layout: Layout,
  users: readonly User[],
  deleted: string,
): Promise<void> {
  const erased = new ErasedUsers(userHashes(users));
  for (const target of erasureTargets(userTables(layout), { users })) {
    const table = target.table as UserTable;
    const { columns, matches } = asSearch(target);
    const cells = ['key', 'version', ...new Set(columns)].map((name) => `${quote(name)}: ${quote(name)}`);
    const [inKey, elsewhere]: number[][] = [[], []];
    for await (const chunk of chunks(
      script.connection,
      `SELECT to_json({${cells.join(', ')}}) FROM ${table.name}`,
    )) {
      for (const row of (chunk.getColumnValues(0) as string[])
        .map((json) => JSON.parse(json) as Row)
        .filter(matches)) {
        (isErased(erased, table, toRow(table, tombstone(table, row.key), 0)) ? inKey : elsewhere).push(
          row.version,
        );
      }
    }
    script.add(`DELETE FROM ${table.name} WHERE version IN (${valuesOf(inKey, 'BIGINT')})`);
    // An output may have an earlier version that names somebody else, which only a tombstone hides.
    retractRows(script, table, `version IN (${valuesOf(elsewhere, 'BIGINT')})`);
  }
  // A ledger without messages cannot tell whom its tables count.
  const mayCount = `(EXISTS (FROM ${deleted}) OR NOT EXISTS (FROM ${layout.messages.name}))`;
  markStale(
    script,
    userTables(layout).filter(({ definition }) => !isPerUser(definition)),
    mayCount,
  );
}
