// Cassandra has no views that could hide a row, so a retracted row or a merged session is deleted.
import type { Client } from 'cassandra-driver';
import type { Row, Table } from '../../model/tables.js';
import { seriesOf, visibleRows, type TableDefinition } from '../../model/user-tables.js';
import { TABLES } from '../../model/table-definitions.js';
import { idOf, inParallel, remove, upsert } from './statements.js';

export async function storedDefinitions(client: Client): Promise<TableDefinition[]> {
  const definitions: TableDefinition[] = [];
  for await (const { definition } of await client.execute(`SELECT definition FROM ${TABLES}`))
    definitions.push(JSON.parse(definition) as TableDefinition);
  return definitions;
}

export function saveDefinitions(client: Client, definitions: readonly TableDefinition[]): Promise<void> {
  return inParallel(definitions, (definition) =>
    client.execute(`INSERT INTO ${TABLES} (name, definition) VALUES (?, ?)`, [
      definition.name,
      JSON.stringify(definition),
    ]),
  );
}

export function storeRow(client: Client, table: Table, { retracted, ...cells }: Row): Promise<void> {
  const id = idOf(table, cells.key);
  return retracted
    ? remove(client, table.view, id, cells.version)
    : upsert(client, table.view, id, cells, cells.version);
}

/** Deletes the sessions that others cover, in the partitions of some rows that were just written. */
export function dropMerged(client: Client, table: Table, keys: readonly string[]): Promise<void> {
  return inParallel([...new Set(keys.map(seriesOf))], async (series) => {
    const rows: Row[] = [];
    const query = `SELECT key, version FROM "${table.view}" WHERE "_series" = ?`;
    for await (const { key, version } of await client.execute(query, [series]))
      rows.push({ key, version: Number(version) });
    const visible = new Set(visibleRows(table, rows));
    for (const row of rows)
      if (!visible.has(row)) await remove(client, table.view, idOf(table, row.key), row.version);
  });
}
