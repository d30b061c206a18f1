import type { Connection } from '../../clients/postgres-connection.js';
import { prepareSchema } from '../../clients/postgres.js';
import { ChatbeamError } from '../../model/errors.js';
import { digest } from '../../model/hash.js';
import { createLayout, MESSAGES, type Columns, type Layout, type Table } from '../../model/tables.js';
import { derivedViews, type View } from '../../model/views.js';
import {
  definitionsOf,
  userTables,
  userViewSql,
  withTables,
  type TableDefinition,
} from '../../model/user-tables.js';
import { planTables } from '../../model/table-definitions.js';
import {
  checkFit,
  findRelations,
  mark,
  putView,
  tableStatements,
  type Relation,
  type TableShape,
} from './catalogue.js';
import { COUNTER_TABLES, counterViews, recount } from './counters.js';
import { POSTGRES, quote, SQL_TYPES, type Names } from './dialect.js';

/** Rises when a schema changes so that an earlier release would miswrite it. */
const FORMAT_VERSION = 1;

const OLDEST_SERVER = 14;

/** Recounting reads every message. */
const RECOUNT_DEADLINE = 6 * 3_600_000;

const WINDOW_INDEX = 'message_rows_by_window';

const SETTINGS: TableShape = {
  name: 'chatbeam_settings',
  columns: ['name', 'value'].map((name) => ({ name, type: SQL_TYPES.string })),
  primaryKey: 'name',
  indexes: [],
};

type Settings = Partial<Record<'format' | 'columns' | 'tables' | 'window' | 'views' | 'counters', string>>;

async function readSettings(connection: Connection): Promise<Settings> {
  const { rows } = await connection.query(`SELECT name, value FROM ${connection.relation(SETTINGS.name)}`);
  const settings: Settings = Object.fromEntries(rows);
  if (Number(settings.format) > FORMAT_VERSION) {
    throw new ChatbeamError(`A newer release has written to ${connection.address.name}. Upgrade chatbeam.`);
  }
  return settings;
}

/** The layout as it stands: another writer may have added columns, or changed the window, since we opened. */
export async function currentLayout(connection: Connection): Promise<Layout> {
  const { columns, tables = '[]', window } = await readSettings(connection);
  if (!columns) {
    throw new ChatbeamError(`${SETTINGS.name} in ${connection.address.name} was emptied. Run again.`);
  }
  return withTables(
    createLayout(JSON.parse(columns) as Columns, Number(window)),
    JSON.parse(tables) as TableDefinition[],
  );
}

/** Creates or extends the tables and views, in one transaction. Returns the views whose names are taken. */
export function prepareStore(connection: Connection, wanted: Layout): Promise<string[]> {
  return connection.transaction('READ WRITE', async () => {
    await checkServer(connection);
    await connection.lock('alone');
    await prepareSchema(connection);
    const first = await findRelations(connection, [
      SETTINGS.name,
      ...userTables(wanted).map(({ view }) => view),
    ]);
    if (first.has(SETTINGS.name)) checkFit(connection, SETTINGS, first.get(SETTINGS.name)!);
    const stored = first.has(SETTINGS.name) ? await readSettings(connection) : {};
    const columns = withStoredColumns(wanted, JSON.parse(stored.columns ?? '{}') as Columns);
    const { layout } = planTables(
      JSON.parse(stored.tables ?? '[]') as TableDefinition[],
      withTables(createLayout(columns, wanted.windowSeconds), definitionsOf(wanted)),
      connection.address.name,
      [...first.keys()],
    );
    const views = viewsOf(connection, layout);
    const names = [...shapesOf(layout), ...views].map(({ name }) => name);
    const found = await findRelations(connection, [...names, WINDOW_INDEX]);

    const shaping = shapesOf(layout).flatMap((shape) =>
      tableStatements(connection, shape, found.get(shape.name)),
    );
    if (shaping.length > 0) await connection.query(shaping.join(';\n'));

    const counting = recount(connection, connection.relation(MESSAGES.name), layout.windowSeconds);
    const settings: Settings = {
      format: String(FORMAT_VERSION),
      columns: JSON.stringify(columns),
      tables: JSON.stringify(definitionsOf(layout)),
      window: String(layout.windowSeconds),
      views: digest(JSON.stringify(views)),
      counters: digest(...counting),
    };
    const isCounted = [MESSAGES, ...COUNTER_TABLES].every(({ name }) => found.has(name));
    if (!isCounted || stored.counters !== settings.counters) {
      const indexing = windowIndex(connection, layout, found.get(WINDOW_INDEX));
      const statements = [`SET LOCAL statement_timeout = ${RECOUNT_DEADLINE}`, ...counting, ...indexing];
      await connection.query(statements.join(';\n'), undefined, RECOUNT_DEADLINE);
    }
    for (const view of views) {
      const old = found.get(view.name);
      if (!old || (old.isOurs && stored.views !== settings.views)) await putView(connection, view, old);
    }
    await saveSettings(connection, settings);
    return views.map(({ name }) => name).filter((name) => found.get(name)?.isOurs === false);
  });
}

async function checkServer(connection: Connection): Promise<void> {
  const { rows } = await connection.query(
    `SELECT current_setting('server_version'), current_setting('server_encoding')`,
  );
  const [[version, encoding]] = rows as string[][];
  const { name } = connection.address;
  if (parseInt(version) < OLDEST_SERVER) {
    throw new ChatbeamError(`${name} runs PostgreSQL ${version}. Upgrade it to ${OLDEST_SERVER} or later.`);
  }
  if (encoding !== 'UTF8') {
    throw new ChatbeamError(
      `${name} has the encoding ${encoding}, which cannot hold chat. ` +
        'Make a database with `createdb --encoding UTF8 --template template0`.',
    );
  }
}

async function saveSettings(connection: Connection, settings: Settings): Promise<void> {
  await connection.query(
    `INSERT INTO ${connection.relation(SETTINGS.name)} (name, value) SELECT * FROM json_each_text($1) ` +
      'ON CONFLICT (name) DO UPDATE SET value = excluded.value',
    [JSON.stringify(settings)],
  );
}

/** The custom columns of earlier runs and of this one, by their names in SQL. */
function withStoredColumns({ messages }: Layout, stored: Columns): Columns {
  const added = messages.columns.slice(MESSAGES.columns.length);
  return { ...stored, ...Object.fromEntries(added.map(({ name, type }) => [name, type])) };
}

/** The columns of a table in PostgreSQL. */
export function columnsOf(table: Table): TableShape['columns'] {
  return [
    { name: 'key_hash', type: 'uuid' },
    { name: 'version', type: SQL_TYPES.integer },
    { name: 'key', type: SQL_TYPES.string },
    ...table.columns.map(({ name, type }) => ({ name, type: SQL_TYPES[type] })),
  ];
}

function shapesOf(layout: Layout): TableShape[] {
  const tables = layout.tables.map((table) => {
    const has = (column: string): boolean =>
      table.columns.some(({ name, type }) => name === column && type === 'string');
    const indexes = [
      ...(table.time ? [`(${table.time})`] : []),
      ...(table.time && has('channel') ? [`(channel, ${table.time})`] : []),
      ...['username', 'user_id'].filter(has).map((column) => `(${column}) WHERE ${column} IS NOT NULL`),
    ];
    return { name: table.name, columns: columnsOf(table), primaryKey: 'key_hash', indexes };
  });
  return [SETTINGS, ...tables, ...COUNTER_TABLES];
}

/** Serves filters on `day` and `window_start` in the views that read messages, and costs writers little. */
function windowIndex(names: Names, { windowSeconds }: Layout, found?: Relation): string[] {
  if (found?.isOurs === false) return [];
  const index = names.relation(WINDOW_INDEX);
  const keys = `(${POSTGRES.day('ts')}), (${POSTGRES.windowStart('ts', windowSeconds)})`;
  return [
    `DROP INDEX IF EXISTS ${index}`,
    `CREATE INDEX ${WINDOW_INDEX} ON ${names.relation(MESSAGES.name)} USING brin (${keys}) WITH (autosummarize)`,
    mark('INDEX', index),
  ];
}

/** Each view reads the tables themselves, since another view's name may belong to a user's table. */
function viewsOf(names: Names, layout: Layout): View[] {
  const own = layout.tables.map((table) => ({
    name: table.view,
    sql: table.definition
      ? userViewSql(table, names.relation(table.name), quote)
      : `SELECT ${table.columns.map(({ name }) => quote(name)).join(', ')}, "key", ` +
        `${POSTGRES.day(table.time)} AS day FROM ${names.relation(table.name)}`,
  }));
  const relation = (name: string): string => `(${own.find((view) => view.name === name)!.sql})`;
  const counted = new Map(counterViews(names).map((view) => [view.name, view]));
  const derived = derivedViews(layout, { ...POSTGRES, relation });
  return [...own, ...derived.map((view) => counted.get(view.name) ?? view)];
}
