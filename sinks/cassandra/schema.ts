import type { Client } from 'cassandra-driver';
import { ChatbeamError } from '../../model/errors.js';
import { createLayout, MESSAGES, type ColumnType, type Layout, type Table } from '../../model/tables.js';
import { shownColumns, withTables } from '../../model/user-tables.js';
import { planTables, TABLES } from '../../model/table-definitions.js';
import { ERASURES } from '../read-back.js';
import type { Session } from './session.js';
import { saveDefinitions, storedDefinitions } from './user-tables.js';

export interface CqlTable {
  name: string;
  /** Each column's type. */
  columns: Record<string, string>;
  primaryKey: string;
  /** The columns that a table of this name must have already, if it is ours. By default, all. */
  required?: readonly string[];
}

const TYPES: Record<ColumnType, string> = {
  string: 'text',
  integer: 'bigint',
  float: 'double',
  boolean: 'boolean',
  timestamp: 'timestamp',
  'string[]': 'frozen<list<text>>',
};

export const ERASURES_TABLE: CqlTable = { name: ERASURES, columns: { hash: 'text' }, primaryKey: 'hash' };

export function cqlTable(table: Table): CqlTable {
  const { view, time, definition } = table;
  const isSessions = definition?.windows === 'sessions';
  const typed = Object.fromEntries(shownColumns(table).map(({ name, type }) => [name, TYPES[type]]));
  return {
    name: view,
    columns: { key: 'text', version: 'bigint', ...typed, ...(isSessions && { _series: 'text' }) },
    primaryKey: isSessions ? '"_series", key' : 'key',
    required: ['key', 'version', time].filter(Boolean),
  };
}

/** The keyspace's tables, each with its columns' types. */
async function describe(client: Client, keyspace: string): Promise<Map<string, Map<string, string>>> {
  const tables = new Map<string, Map<string, string>>();
  const query = 'SELECT table_name, column_name, type FROM system_schema.columns WHERE keyspace_name = ?';
  for await (const { table_name: table, column_name: column, type } of await client.execute(query, [
    keyspace,
  ])) {
    tables.set(table, (tables.get(table) ?? new Map<string, string>()).set(column, type));
  }
  return tables;
}

/**
 * Creates the tables and columns of a layout that are missing, and some `others`. It changes nothing if any table
 * is not as it should be.
 */
export async function createTables(
  client: Client,
  session: Session,
  layout: Layout,
  others: readonly CqlTable[],
): Promise<void> {
  const stored = await describe(client, session.keyspace);
  const known = stored.has(TABLES) ? await storedDefinitions(client) : [];
  const { changed } = planTables(known, layout, session.name, [...stored.keys()]);
  const tables = [...others, ...layout.tables.map(cqlTable)];
  const statements = tables.flatMap(({ name, columns, primaryKey, required = Object.keys(columns) }) => {
    const found = stored.get(name);
    if (found && !required.every((column) => found.has(column))) {
      throw new ChatbeamError(
        `${session.name} has a table "${name}" that chatbeam did not make. Name another keyspace.`,
      );
    }
    const missing = Object.entries(columns).flatMap(([column, type]) => {
      if (!found?.has(column)) return `"${column}" ${type}`;
      if (found.get(column) === type) return [];
      throw new ChatbeamError(
        `The column ${name}.${column} of ${session.name} is ${found.get(column)}, and this pipeline needs ${type}. Give the column another name.`,
      );
    });
    if (!found)
      return `CREATE TABLE IF NOT EXISTS "${name}" (${missing.join(', ')}, PRIMARY KEY (${primaryKey}))`;
    return missing.length > 0 ? `ALTER TABLE "${name}" ADD IF NOT EXISTS (${missing.join(', ')})` : [];
  });
  // The definitions go first, so that a table never looks like somebody else's.
  if (changed.length > 0 && !stored.has(TABLES))
    await client.execute(
      `CREATE TABLE IF NOT EXISTS ${TABLES} (name text PRIMARY KEY, definition text)`,
      [],
      { prepare: false },
    );
  await saveDefinitions(client, changed);
  for (const statement of statements) await client.execute(statement, [], { prepare: false });
}

/** The layout with the columns that steps have added, or nothing if there is no table of messages. */
export async function storedLayout(client: Client, keyspace: string): Promise<Layout | undefined> {
  const all = await describe(client, keyspace);
  const stored = all.get(MESSAGES.view);
  if (!stored?.has('version')) return undefined;
  const builtIn = cqlTable(MESSAGES).columns;
  const added = Object.entries(TYPES).flatMap(([type, cql]) =>
    [...stored]
      .filter(([name, its]) => its === cql && !Object.hasOwn(builtIn, name))
      .map(([name]) => [name, type]),
  );
  const layout = createLayout(Object.fromEntries(added) as Record<string, ColumnType>);
  return withTables(layout, all.has(TABLES) ? await storedDefinitions(client) : []);
}
