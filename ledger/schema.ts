import type { DuckDBConnection } from '@duckdb/node-api';
import { ChatbeamError } from '../model/errors.js';
import { digest } from '../model/hash.js';
import {
  createLayout,
  customColumns,
  DEFAULT_WINDOW_SECONDS,
  type Columns,
  type Layout,
  type Table,
} from '../model/tables.js';
import { definitionsOf, userViewSql, withTables, type TableDefinition } from '../model/user-tables.js';
import { derivedViews, type View } from '../model/views.js';
import { planTables } from '../model/table-definitions.js';
import { COUNTER_TABLES, counterViews, recount } from './counters.js';
import { rows, transaction } from './database.js';
import { DUCKDB, keySql, literal, quote, systemColumns } from './dialect.js';
import { LATEST_FORMAT_VERSION } from './format.js';
import type { IndexLimits } from './key-index.js';
import { QUEUES } from './queues.js';
import { ROUTE_TABLES, routedTables } from './routes.js';
import { setSetting } from './settings.js';
import { SIDE_TAGS } from './side-tags.js';
import { STATE_TABLES } from './state.js';

/** The format of a new ledger, until it holds something that the first release would misread. */
const FIRST_FORMAT_VERSION = 1;

/** The tables that the layout does not declare: the ledger's own, and the rule tables that users edit. */
const BOOKKEEPING: Record<string, string> = {
  ...ROUTE_TABLES,
  ledger_settings: 'name VARCHAR PRIMARY KEY, value VARCHAR NOT NULL',
  sink_cursors: 'sink VARCHAR, table_name VARCHAR, version BIGINT NOT NULL, PRIMARY KEY (sink, table_name)',
  source_positions: 'source VARCHAR PRIMARY KEY, position VARCHAR NOT NULL',
  erasures: 'kind VARCHAR NOT NULL, hash VARCHAR NOT NULL, key_hash BIGINT, ts TIMESTAMP NOT NULL',
  dropped_keys: 'key_hash BIGINT NOT NULL, key_check UINTEGER NOT NULL, ts TIMESTAMP NOT NULL',
  counted_keys: 'key_hash BIGINT NOT NULL, key_check UINTEGER NOT NULL, ts TIMESTAMP NOT NULL',
  alert_counters: 'tag VARCHAR NOT NULL, pane BIGINT NOT NULL, messages BIGINT NOT NULL',
  dismissed_alerts: '"key" VARCHAR PRIMARY KEY',
  ...STATE_TABLES,
  phrases:
    'name VARCHAR PRIMARY KEY, regex VARCHAR NOT NULL, channel_filter_regex VARCHAR, ' +
    'log_message BOOLEAN DEFAULT false, enabled BOOLEAN DEFAULT true',
  alert_rules:
    'name VARCHAR PRIMARY KEY, "filter" VARCHAR, group_by VARCHAR, length INTEGER NOT NULL, slide INTEGER, ' +
    '"count" INTEGER NOT NULL, enabled BOOLEAN DEFAULT true',
  topic_rules: 'name VARCHAR PRIMARY KEY, keywords VARCHAR NOT NULL, enabled BOOLEAN DEFAULT true',
};

/** The views that the first release lacked. Where a user's own table or view has such a name, it stays. */
const LATER_VIEWS = ['stream_stats', 'stream_viewers', 'message_details'];

/** What a run needs of the ledger. */
export interface LedgerOptions extends IndexLimits {
  columns: Columns;
  /** The tables of `writeTable`. The ledger keeps those of earlier runs too. */
  tables?: readonly TableDefinition[];
  /** The statistics' window. By default, the one that the ledger already has. */
  windowSeconds?: number;
}

/** The ledger's settings, which are empty in a new one. Refuses a ledger from a newer release. */
export async function readSettings(connection: DuckDBConnection, path: string): Promise<Map<string, string>> {
  const found = await rows(connection, `SELECT 1 FROM duckdb_tables() WHERE table_name = 'ledger_settings'`);
  if (found.length === 0) return new Map();
  const settings = new Map((await rows(connection, 'FROM ledger_settings')) as [string, string][]);
  const version = Number(settings.get('format_version'));
  if (!(version <= LATEST_FORMAT_VERSION)) {
    throw new ChatbeamError(
      `${path} has format version ${version}, and this release reads up to ${LATEST_FORMAT_VERSION}. Upgrade chatbeam.`,
    );
  }
  return settings;
}

/** Creates or extends the tables and views, and returns the layout, with the columns of earlier runs too. */
export async function prepareSchema(
  connection: DuckDBConnection,
  path: string,
  wanted: LedgerOptions,
): Promise<Layout> {
  const settings = await readSettings(connection, path);
  const columns = withStoredColumns(
    wanted.columns,
    JSON.parse(settings.get('columns') ?? '{}') as Columns,
    path,
  );
  const storedWindow = Number(settings.get('window_seconds'));
  const storedTables = JSON.parse(settings.get('tables') ?? '[]') as TableDefinition[];
  const asked = withTables(
    createLayout(columns, wanted.windowSeconds ?? (storedWindow || DEFAULT_WINDOW_SECONDS)),
    wanted.tables,
  );
  const { layout } = planTables(storedTables, asked, path, []);
  const fingerprint = digest(
    JSON.stringify([BOOKKEEPING, QUEUES, layout, tableViews(layout), otherViews(layout)]),
  );
  if (settings.get('schema') === fingerprint) return layout;

  const existing = await existingColumns(connection);
  if (settings.size === 0) refuseForeignNames(existing, layout, path);
  // This refuses a new table whose name is taken.
  planTables(storedTables, asked, path, [...existing.keys(), ...Object.keys(BOOKKEEPING)]);
  const isNewWindow = layout.windowSeconds !== storedWindow;
  if (isNewWindow && settings.has('dropped_before')) {
    throw new ChatbeamError(
      `${path} has dropped old messages, so it cannot count them again by another window. ` +
        `Keep --window ${storedWindow}s, or name another file with --db.`,
    );
  }
  const uncounted = COUNTER_TABLES.filter((name) => isNewWindow || !existing.has(name));
  const made = settings.get('views')?.split(' ') ?? [];
  const isOurs = ({ name }: View): boolean =>
    !LATER_VIEWS.includes(name) || made.includes(name) || !existing.has(name);
  const [ofTables, others] = [tableViews(layout).filter(isOurs), otherViews(layout).filter(isOurs)];
  const saved = Object.entries({
    views: [...ofTables, ...others].map(({ name }) => name).join(' '),
    format_version: String(Math.max(FIRST_FORMAT_VERSION, Number(settings.get('format_version') ?? 0))),
    window_seconds: String(layout.windowSeconds),
    columns: JSON.stringify(columns),
    tables: JSON.stringify(definitionsOf(layout)),
    schema: fingerprint,
  });
  await transaction(connection, [
    ...Object.entries(BOOKKEEPING).map(([name, sql]) => `CREATE TABLE IF NOT EXISTS ${name} (${sql})`),
    'ALTER TABLE alert_rules ADD COLUMN IF NOT EXISTS distinct_users BOOLEAN DEFAULT false',
    ...ledgerTables(layout).flatMap((table) => tableStatements(table, existing.get(table.name))),
    ...ofTables.map(viewStatement),
    ...recount(layout.windowSeconds, uncounted),
    ...others.map(viewStatement),
    ...saved.map(([name, value]) => setSetting(name, literal(value))),
  ]);
  return layout;
}

function ledgerTables(layout: Layout): Table[] {
  const { messages, versions } = routedTables(layout);
  return [messages, ...layout.tables.slice(1), ...QUEUES, versions, SIDE_TAGS];
}

function withStoredColumns(wanted: Columns, stored: Columns, path: string): Columns {
  const byName = new Map(customColumns(stored).map((column) => [column.name, column]));
  for (const column of customColumns(wanted)) {
    const storedType = byName.get(column.name)?.type ?? column.type;
    if (storedType !== column.type) {
      throw new ChatbeamError(
        `${path} has the column "${column.name}" as ${storedType}, and a step declares it as ${column.type}. ` +
          'Rename the column, or name another file with --db.',
      );
    }
    byName.set(column.name, column);
  }
  return Object.fromEntries([...byName.values()].map(({ field, type }) => [field, type]));
}

async function existingColumns(connection: DuckDBConnection): Promise<Map<string, Set<string>>> {
  const sql = `SELECT lower(table_name), column_name FROM duckdb_columns() WHERE NOT internal AND schema_name = 'main'`;
  const tables = new Map<string, Set<string>>();
  for (const [table, column] of (await rows(connection, sql)) as [string, string][]) {
    tables.set(table, (tables.get(table) ?? new Set<string>()).add(column));
  }
  return tables;
}

function refuseForeignNames(existing: Map<string, unknown>, layout: Layout, path: string): void {
  const ours = [...ledgerTables(layout), ...tableViews(layout), ...otherViews(layout)].map(
    ({ name }) => name,
  );
  const clash = [...ours, ...Object.keys(BOOKKEEPING), ...COUNTER_TABLES].find((name) => existing.has(name));
  if (clash) {
    throw new ChatbeamError(
      `${path} has a "${clash}" that chatbeam did not make. Name another file with --db.`,
    );
  }
}

function tableStatements(table: Table, existing: Set<string> | undefined): string[] {
  const missing = [...systemColumns(table), ...table.columns]
    .filter(({ name }) => !existing?.has(name))
    .map(
      ({ name, type }) => `${quote(name)} ${DUCKDB.type(type)}${type === 'string[]' ? ' DEFAULT []' : ''}`,
    );
  if (!existing) return [`CREATE TABLE ${table.name} (${missing.join(', ')})`];
  return missing.map((column) => `ALTER TABLE ${table.name} ADD COLUMN ${column}`);
}

function tableViews(layout: Layout): View[] {
  return layout.tables.map((table) => ({
    name: table.view,
    sql: table.definition
      ? userViewSql(table, table.name, quote)
      : `SELECT ${table.columns.map(({ name }) => quote(name)).join(', ')}, ${keySql(table)} AS "key", ` +
        `${DUCKDB.day(table.time)} AS day FROM ${table.name}`,
  }));
}

function otherViews(layout: Layout): View[] {
  const counted = new Map(counterViews().map((view) => [view.name, view]));
  return derivedViews(layout, DUCKDB).map((view) => counted.get(view.name) ?? view);
}

function viewStatement({ name, sql }: View): string {
  return `CREATE OR REPLACE VIEW ${quote(name)} AS ${sql}`;
}
