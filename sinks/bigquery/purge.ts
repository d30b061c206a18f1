// Deletes the rows that tombstones hide. Each step is safe to repeat, and until it succeeds they stay hidden.
import { fullName, quotedName } from '../../clients/bigquery-address.js';
import { explainChange } from '../../clients/bigquery-errors.js';
import { erasedDays, hasTombstone, tombstoneTable } from '../../clients/bigquery-tombstones.js';
import { joinPages, readPages, startQuery, type Connection } from '../../clients/bigquery.js';
import { ErasedUsers } from '../../model/erased-users.js';
import { erasureTargets, isErased } from '../../model/erasure.js';
import { createLayout, MESSAGES, type Table } from '../../model/tables.js';
import { userTable } from '../../model/user-tables.js';
import { pack } from '../batches.js';
import { storedName } from './tables.js';
import { storedDefinitions } from './user-tables.js';

const DAY = 86_400_000;

/** Keeps one statement's parameters well within a request's 10 MB. */
const STATEMENT_CHARACTERS = 1_000_000;

/** The most partitions that one statement may change. */
const STATEMENT_DAYS = 4000;

const VERSION_AND_KEY = "CONCAT(CAST(version AS STRING), ' ', `key`)";

export async function purge(connection: Connection): Promise<void> {
  const { address } = connection;
  const tombstones = quotedName(address, tombstoneTable(address));
  try {
    const [[oldest]] = await query(connection, `SELECT MIN(ts) FROM ${tombstones}`);
    if (oldest === null) return;
    const hashes = await query(
      connection,
      `SELECT DISTINCT h FROM ${tombstones} AS t CROSS JOIN UNNEST(t.user_hashes) AS h`,
    );
    const erased = new ErasedUsers(hashes.flat() as string[]);
    const tables = erased.isEmpty
      ? [MESSAGES]
      : [...createLayout().tables, ...(await storedDefinitions(connection)).map(userTable)];
    // Any name shows which tables an erasure of people concerns, and how their rows are found.
    for (const target of erasureTargets(tables, { users: ['anyone'] })) {
      if ('search' in target) await deleteFound(connection, target.table, target.search.columns, erased);
      else await deleteHidden(connection, target.table);
    }
    // Every query reads the tombstones, so only yesterday's and today's stay, to hide a late copy of a message.
    // Deleting whole partitions is free.
    const kept = new Date(Date.now() - DAY).toISOString().slice(0, 10);
    if (String(oldest) < kept)
      await query(connection, `DELETE FROM ${tombstones} WHERE DATE(ts) < DATE '${kept}'`);
  } catch (error) {
    throw explainChange(error, `erase from ${fullName(address, storedName(address, MESSAGES))}`);
  }
}

async function query(
  connection: Connection,
  sql: string,
  lists?: Record<string, string[]>,
): Promise<unknown[][]> {
  return (await joinPages(readPages(connection, await startQuery(connection, sql, lists)))).rows;
}

/** A DELETE bills every column of the days that it changes, so a narrow query first finds those days, if any. */
async function deleteHidden(connection: Connection, table: Table): Promise<void> {
  const { address } = connection;
  const name = storedName(address, table);
  const days = (await query(connection, erasedDays(address, table.name, name))).map(
    ([day]) => `DATE '${day}'`,
  );
  for (const some of pack(days, () => 1, STATEMENT_DAYS)) {
    const condition = `DATE(r.ts) IN (${some.join(', ')}) AND ${hasTombstone(address, table.name)}`;
    await query(connection, `DELETE FROM ${quotedName(address, name)} AS r WHERE ${condition}`);
  }
}

/** Reads `columns` of every row, and deletes the rows that name an erased person. */
async function deleteFound(
  connection: Connection,
  table: Table,
  columns: readonly string[],
  erased: ErasedUsers,
): Promise<void> {
  const quoted = quotedName(connection.address, storedName(connection.address, table));
  // Under one key of a user's table, another version may name somebody else.
  const identity = table.definition ? VERSION_AND_KEY : '`key`';
  const selected = [identity, ...columns.map((name) => `\`${name}\``)].join(', ');
  const found = new Set<string>();
  for await (const { rows } of readPages(
    connection,
    await startQuery(connection, `SELECT ${selected} FROM ${quoted}`),
  )) {
    for (const [key, ...cells] of rows) {
      if (isErased(erased, table, Object.fromEntries(columns.map((name, at) => [name, cells[at]]))))
        found.add(key as string);
    }
  }
  for (const keys of pack([...found], (key) => key.length + 16, STATEMENT_CHARACTERS)) {
    await query(connection, `DELETE FROM ${quoted} WHERE ${identity} IN UNNEST(@keys)`, { keys });
  }
}
