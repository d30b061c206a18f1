// The tables that users declare with `writeTable`.
import { column, columnName, type Column } from './columns.js';
import { rejectElement, type Rejected } from './outcome.js';
import { CellError, toCell } from './rows.js';
import { type Row, type Cell, type Layout, type Table, type TableDefinition } from './tables.js';

export type { TableDefinition };

/** A row of a user's table, by field. */
export type TableRow = Readonly<Record<string, Cell>>;

export type UserTable = Table<TableRow> & { definition: TableDefinition };

/** A window's bounds, in epoch milliseconds. */
export interface Interval {
  start: number;
  end: number;
}

/** True in a tombstone: a version of a row that hides it, and holds only its key. Views leave this column out. */
export const RETRACTED = column('retracted', 'boolean', true);

const WINDOW = [column('windowStart', 'timestamp', true), column('windowEnd', 'timestamp', true)];

export function userTable(definition: TableDefinition): UserTable {
  const { name, columns, windows } = definition;
  const declared = Object.entries(columns).map(([field, type]) => column(field, type));
  const keyFields = keyFieldsOf(definition);
  return {
    name: `custom_${name}_rows`,
    view: name,
    columns: [...declared, ...(windows ? WINDOW : []), RETRACTED],
    time: windows ? 'window_start' : '',
    clustering: definition.key.slice(0, 4).map(columnName),
    keyOf: (row) => JSON.stringify(keyFields.map((field) => row[field])),
    definition,
  };
}

/** Sorted, so that the order of `key` does not matter. */
function keyFieldsOf({ key, windows }: TableDefinition): string[] {
  const sorted = key.toSorted((a, b) => (columnName(a) < columnName(b) ? -1 : 1));
  return [...(windows ? WINDOW.map(({ field }) => field) : []), ...sorted];
}

export function userTables({ tables }: Pick<Layout, 'tables'>): UserTable[] {
  return tables.filter((table): table is UserTable => table.definition !== undefined);
}

export function definitionsOf(layout: Pick<Layout, 'tables'>): TableDefinition[] {
  return userTables(layout).map(({ definition }) => definition);
}

/** A layout with these users' tables in place of its own. */
export function withTables(layout: Layout, definitions: readonly TableDefinition[] = []): Layout {
  const builtIn = layout.tables.filter(({ definition }) => !definition);
  return { ...layout, tables: [...builtIn, ...definitions.map(userTable)] };
}

/** An element's row, or its dead letter if it does not fit. */
export function tableRow(table: UserTable, element: unknown, window?: Interval): TableRow | Rejected {
  const { name, columns, key } = table.definition;
  const own: Record<string, unknown> = {
    windowStart: window?.start,
    windowEnd: window?.end,
    retracted: false,
  };
  const cellOf = (one: Column): Cell => {
    const value = (Object.hasOwn(columns, one.field) ? (element as typeof own) : own)[one.field];
    if (value === undefined && key.includes(one.field)) throw new CellError(`${one.field} is missing`);
    return toCell(one, value);
  };
  try {
    if (typeof element !== 'object' || element === null) throw new CellError('a row must be an object');
    return Object.fromEntries(table.columns.map((one) => [one.field, cellOf(one)]));
  } catch (error) {
    if (!(error instanceof CellError)) throw error;
    return rejectElement(`writeTable(${name})`, element, `does not fit the table ${name}`, error.message);
  }
}

/** The row that hides the one with this key. */
export function tombstone({ definition }: UserTable, key: string): TableRow {
  const cells = JSON.parse(key) as Cell[];
  const fields = keyFieldsOf(definition).map((field, at) => [field, cells[at]]);
  return { ...Object.fromEntries(fields), retracted: true } as TableRow;
}

/** The columns that users see. */
export function shownColumns(table: Table): Column[] {
  return table.columns.filter((one) => one !== RETRACTED);
}

/**
 * The SQL of a table's view, over `rows`: a relation with the highest version of each key. Beam has no
 * retractions, so on its runners a session that was merged stays stored. The merged one covers it, and hides it.
 */
export function userViewSql(table: Table, rows: string, quote: (name: string) => string): string {
  const list = (names: readonly string[]): string => names.map((name) => `r.${quote(name)}`).join(', ');
  const shown = list(shownColumns(table).map(({ name }) => name));
  const live = `FROM ${rows} AS r WHERE NOT r.${RETRACTED.name}`;
  const { key, windows } = table.definition!;
  if (windows !== 'sessions') return `SELECT ${shown} ${live}`;
  const reach =
    `MAX(r.window_end) OVER (${key.length > 0 ? `PARTITION BY ${list(key.map(columnName))} ` : ''}` +
    'ORDER BY r.window_start, r.window_end DESC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)';
  return (
    `SELECT ${shown} FROM (SELECT ${shown}, ${reach} AS _reach ${live}) AS r ` +
    'WHERE r._reach IS NULL OR r._reach < r.window_end'
  );
}

/** A session's key without its window: what the sessions that may merge have in common. */
export function seriesOf(key: string): string {
  return key.replace(/^\[\d+,\d+,?/, '[');
}

/**
 * What a table's view shows of some stored rows: the highest version of each key, unless it is a tombstone or
 * a session that another covers. It reads only `key`, `version` and `retracted`.
 */
export function visibleRows<Stored extends Pick<Row, 'key' | 'version'> & { retracted?: unknown }>(
  table: Table,
  rows: readonly Stored[],
): Stored[] {
  const newest = new Map(rows.toSorted((a, b) => a.version - b.version).map((row) => [row.key, row]));
  const live = [...newest.values()].filter(({ retracted }) => !(table.definition && retracted));
  if (table.definition?.windows !== 'sessions') return live;
  const sessions = live.map((row) => {
    const [start, end] = JSON.parse(row.key) as number[];
    return { row, start, end };
  });
  const reach = new Map<string, number>();
  return sessions
    .sort((a, b) => a.start - b.start || b.end - a.end)
    .flatMap(({ row, end }) => {
      const series = seriesOf(row.key);
      if (end <= (reach.get(series) ?? -1)) return [];
      reach.set(series, end);
      return row;
    });
}
