import type { Syntax } from '../model/sql.js';
import { MESSAGES, type Column, type ColumnType, type Table } from '../model/tables.js';
import type { Dialect } from '../model/views.js';

const TYPES: Record<ColumnType, string> = {
  string: 'VARCHAR',
  integer: 'BIGINT',
  float: 'DOUBLE',
  boolean: 'BOOLEAN',
  timestamp: 'TIMESTAMP',
  'string[]': 'VARCHAR[]',
};

export function quote(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export const DUCKDB: Dialect = {
  identifier: quote,
  relation: quote,
  type: (type) => TYPES[type],
  windowStart: (timestamp, seconds) =>
    `epoch_ms(epoch_ms(${timestamp}) // ${seconds * 1000} * ${seconds * 1000})`,
  day: (timestamp) => `CAST(${timestamp} AS DATE)`,
  joinItems: (list, alias) => `CROSS JOIN unnest(${list}) AS items(${alias})`,
  toMillis: (timestamp) => `epoch_ms(${timestamp})`,
  fromMillis: (millis) => `epoch_ms(${millis})`,
  quotient: (dividend, divisor) => `((${dividend}) // ${divisor})`,
  series: (first, last) => `generate_series(${first}, ${last})`,
  extract: (text, pattern) => `regexp_extract(${text}, '${pattern}', 1)`,
};

export const DUCKDB_SYNTAX: Syntax = { ...DUCKDB, text: literal, time: (utc) => `TIMESTAMP '${utc}'` };

const escapeScope = (sql: string): string =>
  `replace(replace(replace(${sql}, '%', '%25'), ':', '%3A'), '#', '%23')`;

/** `messageKey` in SQL. The ledger computes keys rather than store each id twice. */
export const MESSAGE_KEY =
  `CASE WHEN platform <> '' THEN ${escapeScope('platform')} ` +
  `ELSE '#' || ${escapeScope("coalesce(channel, '')")} END || ':' || id`;

/** The columns that the ledger keeps for a table, before the table's own. */
export function systemColumns(table: Table): Pick<Column, 'name' | 'type'>[] {
  return [
    table.name === MESSAGES.name ? { name: 'key_hash', type: 'integer' } : { name: 'key', type: 'string' },
    { name: 'version', type: 'integer' },
  ];
}

/** A table's key, as SQL over its columns. */
export function keySql(table: Table): string {
  return table.name === MESSAGES.name ? MESSAGE_KEY : '"key"';
}

/** Any text as a constant, for a script, which takes no parameters. */
export function literal(text: string): string {
  return `('${text.toWellFormed().replaceAll("'", "''").replaceAll('\0', "' || chr(0) || '")}')`;
}

/** A query with a row for each value. */
export function valuesOf(
  values: readonly (string | number)[],
  type: 'VARCHAR' | 'BIGINT' = 'VARCHAR',
): string {
  const clean = values.map((value) => (typeof value === 'string' ? value.toWellFormed() : value));
  return `SELECT unnest(from_json(${literal(JSON.stringify(clean))}, '["${type}"]')) AS value`;
}

/** A relation with some more columns. */
export function widen(relation: string, columns: Iterable<string>): string {
  return `(SELECT ${['*', ...columns].join(', ')} FROM ${relation})`;
}
