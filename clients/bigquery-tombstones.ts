// A DELETE bills whole partitions, so an erasure in BigQuery is first a tombstone: a hash of a message's key or
// of a person's name, in a table that the views subtract. This file has that hash, in JavaScript and in SQL.
import { hash } from 'node:crypto';
import { AUTHORED, type Lookup } from '../model/erasure.js';
import { MESSAGES } from '../model/tables.js';
import { quotedName, type BigQueryAddress } from './bigquery-address.js';

/** Each table of messages has its own, since a purge of one would drop those that another still needs. */
export function tombstoneTable(address: BigQueryAddress): string {
  return `${address.table ?? MESSAGES.name}_tombstones`;
}

/** The tombstones for the rows that a lookup finds. */
export function tombstonesOf({ column, values, platform }: Lookup): string[] {
  const scope = platform === undefined ? `${column} ` : `${column}@${platform} `;
  return values.map((value) => hash('md5', scope + value));
}

/** The condition that a row `r` has a tombstone. It is never null. `table` is one of `AUTHORED`. */
export function hasTombstone(address: BigQueryAddress, table: string): string {
  const texts = ['username', 'user_id'].flatMap((column) => [
    `'${column} ', IFNULL(r.${column}, '')`,
    `'${column}@', IFNULL(r.platform, ''), ' ', IFNULL(r.${column}, '')`,
  ]);
  if (table === MESSAGES.name) texts.push("'key ', r.key");
  const tombstones = `(SELECT t.key FROM ${quotedName(address, tombstoneTable(address))} AS t)`;
  return `(${texts.map((text) => `TO_HEX(MD5(CONCAT(${text}))) IN ${tombstones}`).join(' OR ')})`;
}

/** The rows of the table `name` that have no tombstone. `table` is its name in the layout. */
export function liveRows(address: BigQueryAddress, table: string, name: string): string {
  const quoted = quotedName(address, name);
  return AUTHORED.includes(table)
    ? `(SELECT r.* FROM ${quoted} AS r WHERE NOT ${hasTombstone(address, table)})`
    : quoted;
}

/** A query for each day that still stores erased rows, and how many. */
export function erasedDays(address: BigQueryAddress, table: string, name: string): string {
  return (
    `SELECT CAST(DATE(r.ts) AS STRING) AS day, COUNT(*) AS erased FROM ${quotedName(address, name)} AS r ` +
    `WHERE ${hasTombstone(address, table)} GROUP BY 1`
  );
}
