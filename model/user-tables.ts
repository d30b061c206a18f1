// The tables that users declare with `writeTable`.
import { column, COLUMN_TYPES, columnName, type Column } from './columns.js';
import { ChatbeamError } from './errors.js';
import { rejectElement, type Rejected } from './outcome.js';
import { CellError, toCell } from './rows.js';
import { createLayout, type Cell, type Layout, type Table, type TableDefinition } from './tables.js';
import { STATISTICS } from './views.js';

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

const RESERVED_COLUMNS = [
  'key',
  'key_hash',
  'version',
  'rowid',
  RETRACTED.name,
  'window_start',
  'window_end',
];

/** Besides the views of the layout and the statistics. */
const RESERVED_NAMES =
  `messages_matching_phrase topic_messages alert_messages clean_messages phrases alert_rules dismissed_alerts
   erasures pending_erasures notifications dropped_keys counted_keys keyed_state state_notes sink_cursors source_positions`.split(
    /\s+/,
  );

/** The form of the names of private tables. */
const PRIVATE_NAME = /_(rows|counters)$|^(chatbeam|ledger|scratch|duckdb|sqlite|pg)_/;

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

/** Throws a `ChatbeamError` unless every store can hold such a table. */
export function checkDefinition({ name, key, columns, userColumns }: TableDefinition): void {
  if (typeof name !== 'string' || !/^[a-z][a-z\d_]{0,47}$/.test(name)) {
    throw new ChatbeamError(
      `${JSON.stringify(name)} cannot name a table. Use a lower-case letter, then up to 47 more, digits and underscores.`,
    );
  }
  const builtIn = [...createLayout().tables.map(({ view }) => view), ...STATISTICS.map((one) => one.name)];
  if ([...builtIn, ...RESERVED_NAMES].includes(name) || PRIVATE_NAME.test(name)) {
    throw new ChatbeamError(`The name "${name}" is kept for chatbeam's own tables. Give yours another.`);
  }
  const refuse = (problem: string): never => {
    throw new ChatbeamError(`The table "${name}" ${problem}.`);
  };
  const fields = Object.keys(columns ?? {});
  if (fields.length === 0) refuse("has no `columns`. Give each a type, as in { username: 'string' }");
  const names = fields.map(columnName);
  for (const [at, field] of fields.entries()) {
    if (!/^[a-z][a-z\d_]{0,62}$/.test(names[at])) {
      refuse(`cannot have a column "${field}". Use a letter, then up to 62 letters, digits and underscores`);
    }
    if (RESERVED_COLUMNS.includes(names[at])) {
      refuse(`cannot declare "${names[at]}", which chatbeam fills. Rename that field, or leave it out`);
    }
    if (names.indexOf(names[at]) < at) refuse(`has two columns named "${names[at]}". Rename one`);
    if (!COLUMN_TYPES.includes(columns[field])) {
      refuse(`gives "${field}" the type "${columns[field]}". Use ${COLUMN_TYPES.join(', ')}`);
    }
  }
  const checkList = (option: string, list: readonly string[], types: string[]): void => {
    if (!Array.isArray(list)) refuse(`needs a list of its columns as \`${option}\``);
    for (const [at, field] of list.entries()) {
      const has = `has "${field}" in \`${option}\``;
      if (!fields.includes(field)) refuse(`${has}, and not in \`columns\`. Add it there`);
      if (list.indexOf(field) < at) refuse(`${has} twice`);
      if (!types.includes(columns[field]))
        refuse(`${has}, which takes only columns of type ${types.join(', ')}`);
    }
  };
  checkList('key', key, ['string', 'integer', 'boolean', 'timestamp']);
  checkList('userColumns', userColumns ?? [], ['string', 'string[]']);
}

const WINDOW_WORDS = { none: 'no windows', fixed: 'fixed or sliding windows', sessions: 'session windows' };

/** A store's tables, extended by those of a run. Throws if stored rows would not fit a table as it is now declared. */
export function mergeDefinitions(
  stored: readonly TableDefinition[],
  wanted: readonly TableDefinition[],
  store: string,
): TableDefinition[] {
  const byName = new Map(stored.map((definition) => [definition.name, definition]));
  for (const next of wanted) byName.set(next.name, extend(byName.get(next.name) ?? next, next, store));
  return [...byName.values()];
}

function extend(old: TableDefinition, next: TableDefinition, store: string): TableDefinition {
  const requireSame = (describe: (definition: TableDefinition) => string): void => {
    if (describe(old) === describe(next)) return;
    throw new ChatbeamError(
      `${store} has the table "${next.name}" with ${describe(old)}, and this pipeline declares ${describe(next)}. ` +
        'Declare it as before, or give the table a new name.',
    );
  };
  requireSame(({ key }) => `the key (${key.map(columnName).sort().join(', ')})`);
  requireSame(({ windows }) => WINDOW_WORDS[windows ?? 'none']);
  const columns = new Map(Object.entries(old.columns).map((entry) => [columnName(entry[0]), entry]));
  for (const [field, type] of Object.entries(next.columns)) {
    const name = columnName(field);
    const oldType = columns.get(name)?.[1] ?? type;
    requireSame((definition) => `"${name}" as ${definition === old ? oldType : type}`);
    columns.set(name, [field, type]);
  }
  const named = [...(old.userColumns ?? []), ...(next.userColumns ?? [])];
  const userColumns = [...new Set(named.map((field) => columns.get(columnName(field))![0]))];
  return { ...next, columns: Object.fromEntries(columns.values()), userColumns };
}

/** The columns that users see. */
export function shownColumns(table: Table): Column[] {
  return table.columns.filter((one) => one !== RETRACTED);
}

/**
 * The SQL of a table's view, over `rows`: a relation with the highest version of each key. Beam has no
 * retractions, so on its runners a session that was merged stays stored. The merged one covers it, and hides it.
 */
export function userViewSql(table: UserTable, rows: string, quote: (name: string) => string): string {
  const list = (names: readonly string[]): string => names.map((name) => `r.${quote(name)}`).join(', ');
  const shown = list(shownColumns(table).map(({ name }) => name));
  const live = `FROM ${rows} AS r WHERE NOT r.${RETRACTED.name}`;
  const { key, windows } = table.definition;
  if (windows !== 'sessions') return `SELECT ${shown} ${live}`;
  const reach =
    `MAX(r.window_end) OVER (${key.length > 0 ? `PARTITION BY ${list(key.map(columnName))} ` : ''}` +
    'ORDER BY r.window_start, r.window_end DESC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)';
  return (
    `SELECT ${shown} FROM (SELECT ${shown}, ${reach} AS _reach ${live}) AS r ` +
    'WHERE r._reach IS NULL OR r._reach < r.window_end'
  );
}
