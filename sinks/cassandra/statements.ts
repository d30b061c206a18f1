// The statements that every table shares. A row's version is its write timestamp, so Cassandra itself keeps
// the highest version of each key, whatever the order of writes.
import type { Client, types } from 'cassandra-driver';
import type { Row, Table } from '../../model/tables.js';
import { seriesOf } from '../../model/user-tables.js';
import { pack } from '../batches.js';
import { rowFrom } from '../read-back.js';

type Values = Record<string, unknown>;

/** The most statements in flight at once. */
const CONCURRENCY = 64;

/** Cassandra's limit is 65,535 bytes, which a key shares with a time in the timeline. */
const MAX_KEY_BYTES = 65_000;

export const fitsAsKey = (key: string): boolean => Buffer.byteLength(key) <= MAX_KEY_BYTES;

export const quoted = (names: readonly string[]): string => names.map((name) => `"${name}"`).join(', ');

export const equalTo = (values: Values): string =>
  Object.keys(values)
    .map((name) => `"${name}" = ?`)
    .join(' AND ');

/** A row's primary key. The sessions that may merge share a partition. */
export function idOf({ definition }: Table, key: string): Values {
  return definition?.windows === 'sessions' ? { _series: seriesOf(key), key } : { key };
}

export async function inParallel<Item>(
  items: readonly Item[],
  work: (item: Item) => Promise<unknown>,
): Promise<void> {
  for (const some of pack(items, () => 1, CONCURRENCY)) await Promise.all(some.map(work));
}

/** Deletes a row, unless its version is above `version`. */
function deletion(table: string, id: Values, version: number): { query: string; params: unknown[] } {
  return {
    query: `DELETE FROM "${table}" USING TIMESTAMP ? WHERE ${equalTo(id)}`,
    params: [version, ...Object.values(id)],
  };
}

export async function remove(client: Client, table: string, id: Values, version: number): Promise<void> {
  const { query, params } = deletion(table, id, version);
  await client.execute(query, params);
}

/** Replaces a row whole. Deleting older versions costs one tombstone, where writing nulls would cost one each. */
export async function upsert(
  client: Client,
  table: string,
  id: Values,
  cells: Values,
  version: number,
): Promise<void> {
  const values = { ...cells, ...id };
  const names = Object.keys(values);
  const query = `INSERT INTO "${table}" (${quoted(names)}) VALUES (${names.map(() => '?').join(', ')}) USING TIMESTAMP ?`;
  // The driver leaves a column unset when its value is undefined.
  const params = Object.values(values).map((value) =>
    Array.isArray(value) && value.length === 0 ? undefined : (value ?? undefined),
  );
  await client.batch([deletion(table, id, version - 1), { query, params: [...params, version] }], {
    logged: false,
  });
}

/** The driver gives a `bigint` as a Long. */
export function toRow(table: Table, record: types.Row): Row {
  const row = rowFrom(table, record);
  for (const { name, type } of table.columns)
    if (type === 'integer' && row[name] !== null) row[name] = Number(row[name]);
  if (table.definition) row.retracted = false;
  return row;
}

export async function findRow(client: Client, table: Table, key: string): Promise<Row | undefined> {
  const id = idOf(table, key);
  const { rows } = await client.execute(
    `SELECT * FROM "${table.view}" WHERE ${equalTo(id)}`,
    Object.values(id),
  );
  return rows[0] && toRow(table, rows[0]);
}

/** Every row of a table, with only some columns filled. */
export async function* scan(client: Client, table: Table, columns: readonly string[]): AsyncGenerator<Row> {
  const names = [...new Set(['key', 'version', ...columns])];
  for await (const record of await client.execute(`SELECT ${quoted(names)} FROM "${table.view}"`))
    yield toRow(table, record);
}

/** Deletes each row at its stored version, so that a replay of it stays out and a later version does not. */
export function removeKeys(client: Client, table: Table, keys: readonly string[]): Promise<void> {
  return inParallel(keys.filter(fitsAsKey), async (key) => {
    const row = await findRow(client, table, key);
    if (row) await remove(client, table.view, idOf(table, key), row.version);
  });
}
