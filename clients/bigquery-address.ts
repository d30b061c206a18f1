import { ChatbeamError } from '../model/errors.js';

/** What `bigquery:PROJECT.DATASET?table=NAME` names. */
export interface BigQueryAddress {
  project: string;
  dataset: string;
  table?: string;
}

/** An older project's id starts with its domain, as in `example.com:project`. */
const URL_PARTS = /^bigquery:(?:\/\/)?((?:[\w.-]+:)?[\w-]+)[.:](\w{1,1024})(?:\?(.*))?$/s;

/** BigQuery's own rule. It lets in no backtick or backslash, so such a name is safe to quote. */
const TABLE_NAME = /^[\p{L}\p{M}\p{N}\p{Pc}\p{Pd}\p{Zs}]+$/u;

/** A table's name may have 1,024 bytes, and this leaves room for a view's suffix. */
const MAX_TABLE_BYTES = 1000;

export function parseAddress(url: string): BigQueryAddress {
  const [, project, dataset, query = ''] = URL_PARTS.exec(url) ?? [];
  if (!project) {
    throw new ChatbeamError(
      `${JSON.stringify(url)} does not name a dataset. Write bigquery:PROJECT.DATASET, ` +
        'with ?table=NAME after it to name a table.',
    );
  }
  const options = new URLSearchParams(query);
  const unknown = [...options.keys()].find((name) => name !== 'table');
  if (unknown !== undefined) {
    throw new ChatbeamError(
      `BigQuery has no option ${JSON.stringify(unknown)}. Its only one is ?table=NAME.`,
    );
  }
  const table = options.get('table') ?? undefined;
  if (table !== undefined && (!TABLE_NAME.test(table) || Buffer.byteLength(table) > MAX_TABLE_BYTES)) {
    throw new ChatbeamError(
      `${JSON.stringify(table)} cannot name a BigQuery table. Use letters, digits, underscores, dashes ` +
        `and spaces, up to ${MAX_TABLE_BYTES} bytes, and leave out the project and dataset.`,
    );
  }
  return { project, dataset, table };
}

/** The one spelling of an address, which names its cursor. */
export function formatAddress({ project, dataset, table }: BigQueryAddress): string {
  return `bigquery:${project}.${dataset}${table === undefined ? '' : `?table=${table}`}`;
}

/** A table's or view's full name, for people. */
export function fullName({ project, dataset }: BigQueryAddress, name: string): string {
  return `${project}.${dataset}.${name}`;
}

/** A table's or view's full name, for SQL. */
export function quotedName(address: BigQueryAddress, name: string): string {
  return `\`${fullName(address, name)}\``;
}

/**
 * A query for the highest version of each key in a table, as `columns`, then `key` and `day`. BigQuery
 * moves a filter past a window function only if the window is partitioned by the filtered column, so
 * `day` is made first and partitioned by: a filter on it then skips the table's other partitions.
 */
export function latestRows(table: string, columns: readonly string[], time: string): string {
  const shown = [...columns, 'key'].map((name) => `r.\`${name}\``).join(', ');
  const dated = `SELECT ${shown}, r.version, DATE(r.\`${time}\`) AS day FROM ${table} AS r`;
  return (
    `SELECT ${shown}, r.day FROM (${dated}) AS r WHERE TRUE ` +
    'QUALIFY ROW_NUMBER() OVER (PARTITION BY r.day, r.key ORDER BY r.version DESC) = 1'
  );
}
