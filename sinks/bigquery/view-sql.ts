import { latestRows, quotedName, type BigQueryAddress } from '../../clients/bigquery-address.js';
import { liveRows } from '../../clients/bigquery-tombstones.js';
import type { Column, Layout, Table } from '../../model/tables.js';
import { definition, derivedViews, SENTIMENT_STATS, type Dialect, type View } from '../../model/views.js';
import { userViewSql } from '../../model/user-tables.js';
import { SQL_TYPES } from './schema.js';
import type { Destination } from './tables.js';

export interface TableView extends View {
  /** The name of the table that it reads. */
  reads: string;
}

/** Every view of a dataset. `destinations` starts with the table of messages. */
export function viewsOf(address: BigQueryAddress, layout: Layout, destinations: Destination[]): TableView[] {
  const own = destinations.map(({ table, whole, name, columns }) => ({
    name: table.view,
    sql: whole
      ? userViewSql(
          whole,
          `(${newestRows(quotedName(address, name), whole)})`,
          createDialect(address).identifier,
        )
      : latestRows(liveRows(address, table.name, name), columns, table.time),
    reads: name,
  }));
  const dialect = createDialect(address, own);
  const [messages] = destinations;
  const derived = derivedViews(withColumns(layout, messages.columns), dialect);
  if (address.table !== undefined) derived.push(windowsView(address.table, layout, dialect));
  return [...own, ...derived.map((view) => ({ ...view, reads: messages.name }))];
}

/** The highest version of each key of a user's table. As in `latestRows`, a filter on its time skips partitions. */
export function newestRows(quoted: string, { time }: Table): string {
  const keys = [time, 'key'].filter(Boolean).map((name) => `r.${name}`);
  return `SELECT r.* FROM ${quoted} AS r WHERE TRUE QUALIFY ROW_NUMBER() OVER (PARTITION BY ${keys.join(', ')} ORDER BY r.version DESC) = 1`;
}

/** A table's view is written out wherever it is used, since its name may belong to a user's table. */
export function createDialect(address: BigQueryAddress, inlined: readonly View[] = []): Dialect {
  return {
    identifier: (name) => `\`${name}\``,
    relation(name) {
      const view = inlined.find((candidate) => candidate.name === name);
      return view ? `(${view.sql})` : quotedName(address, name);
    },
    type: (type) => SQL_TYPES[type],
    windowStart(timestamp, seconds) {
      const length = toMillis(seconds);
      return `TIMESTAMP_MILLIS(DIV(UNIX_MILLIS(${timestamp}), ${length}) * ${length})`;
    },
    day: (timestamp) => `DATE(${timestamp})`,
    joinItems: (list, alias) => `CROSS JOIN UNNEST(${list}) AS ${alias}`,
    toMillis: (timestamp) => `UNIX_MILLIS(${timestamp})`,
    fromMillis: (millis) => `TIMESTAMP_MILLIS(${millis})`,
    quotient: (dividend, divisor) => `DIV((${dividend}), ${divisor})`,
    series: (first, last) => `GENERATE_ARRAY(${first}, ${last})`,
    extract: (text, pattern) => `REGEXP_EXTRACT(${text}, '${pattern}')`,
  };
}

/** The layout with these columns of messages. Views only pass an unknown one on, whatever its type. */
function withColumns(layout: Layout, names: readonly string[]): Layout {
  const columns = names.map(
    (name): Column =>
      layout.messages.columns.find((column) => column.name === name) ?? {
        name,
        field: name,
        type: 'string',
        required: false,
      },
  );
  return { ...layout, messages: { ...layout.messages, columns } };
}

/** The sentiment of each window, over all channels. */
function windowsView(table: string, { messages, windowSeconds }: Layout, dialect: Dialect): View {
  const overall = { ...SENTIMENT_STATS, keys: [] };
  const windows = definition(overall, dialect.relation(messages.view), windowSeconds, dialect);
  const end = `TIMESTAMP_MILLIS(UNIX_MILLIS(w.window_start) + ${toMillis(windowSeconds)})`;
  return {
    name: `${table}_windows`,
    sql:
      `SELECT w.day AS \`date\`, w.window_start, ${end} AS window_end, ` +
      `w.score_sum, w.messages, w.score_avg FROM (${windows}) AS w`,
  };
}

function toMillis(seconds: number): number {
  return Math.round(seconds * 1000);
}
