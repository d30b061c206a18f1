import { escapeIdentifier } from 'pg';
import type { Connection } from '../../clients/postgres-connection.js';
import type { ColumnType } from '../../model/tables.js';
import type { Dialect } from '../../model/views.js';

export const quote = escapeIdentifier;

/** As the catalogue spells them, so that a table's columns can be compared with these. */
export const SQL_TYPES: Record<ColumnType, string> = {
  string: 'text',
  integer: 'bigint',
  float: 'double precision',
  boolean: 'boolean',
  timestamp: 'timestamp with time zone',
  'string[]': 'text[]',
};

export const POSTGRES: Dialect = {
  identifier: quote,
  relation: quote,
  type: (type) => SQL_TYPES[type],
  windowStart: (timestamp, seconds) =>
    `date_bin(INTERVAL '${seconds} seconds', ${timestamp}, TIMESTAMPTZ 'epoch')`,
  day: (timestamp) => `CAST(${timestamp} AT TIME ZONE 'UTC' AS date)`,
  joinItems: (list, alias) => `CROSS JOIN unnest(${list}) AS items(${alias})`,
  toMillis: (timestamp) => `CAST(date_part('epoch', ${timestamp}) * 1000 AS bigint)`,
  fromMillis: (millis) => `(TIMESTAMPTZ 'epoch' + CAST((${millis}) || ' ms' AS interval))`,
  quotient: (dividend, divisor) => `(CAST(${dividend} AS bigint) / ${divisor})`,
  series: (first, last) => `ARRAY(SELECT generate_series(${first}, ${last}))`,
  extract: (text, pattern) => `substring(${text} FROM '${pattern}')`,
};

/** What names the tables and views of a schema. */
export type Names = Pick<Connection, 'relation'>;
