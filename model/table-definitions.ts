// Which definitions of users' tables are allowed, and how a stored one may change.
import { COLUMN_TYPES, columnName } from './columns.js';
import { ChatbeamError } from './errors.js';
import { createLayout, type Layout, type TableDefinition } from './tables.js';
import { definitionsOf, RETRACTED, withTables } from './user-tables.js';
import { STATISTICS } from './views.js';

/** Where an output keeps the definitions. */
export const TABLES = 'chatbeam_tables';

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
  `messages_matching_phrase topic_messages alert_messages clean_messages phrases topic_rules alert_rules dismissed_alerts
   erasures pending_erasures notifications dropped_keys counted_keys keyed_state state_notes
   sink_cursors source_positions stream_stats message_details`.split(/\s+/);

/** The form of the names of private tables. */
const PRIVATE_NAME = /_(rows|counters)$|^(chatbeam|ledger|scratch|duckdb|sqlite|pg)_/;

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
  // BigQuery keeps the definition in a description, which has 16,384 characters.
  if (JSON.stringify([key, columns, userColumns]).length > 12_000)
    refuse('has too many columns. Split it in two');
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

/**
 * What opening a store comes to: its layout, with the tables of earlier runs too, and the definitions to save.
 * `taken` are the names that the store already has, whoever made them.
 */
export function planTables(
  stored: readonly TableDefinition[],
  wanted: Layout,
  store: string,
  taken: readonly string[],
): { layout: Layout; changed: TableDefinition[] } {
  const before = new Map(stored.map((definition) => [definition.name, JSON.stringify(definition)]));
  const all = mergeDefinitions(stored, definitionsOf(wanted), store);
  const clash = all.find(({ name }) => !before.has(name) && taken.includes(name));
  if (clash) throw new ChatbeamError(`${store} already has a "${clash.name}". Give your table another name.`);
  return {
    layout: withTables(wanted, all),
    changed: all.filter((one) => before.get(one.name) !== JSON.stringify(one)),
  };
}
