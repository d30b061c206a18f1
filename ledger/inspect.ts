// Read-only questions about the ledger's private tables. They go through a reader, so a run may hold the ledger.
import type { Page } from '../model/page.js';
import { disagreements, statisticCheck } from '../model/recount.js';
import {
  ALERTS,
  createLayout,
  DELIVERY_FAILURES,
  STREAM_VIEWERS,
  type Columns,
  type Layout,
  type Table,
} from '../model/tables.js';
import { withTables, type TableDefinition } from '../model/user-tables.js';
import { WITH_COUNTERS } from '../model/views.js';
import { panes, windowsOf } from './alerts.js';
import { DUCKDB, keySql, literal } from './dialect.js';
import { PENDING_ERASURES, QUEUES } from './queues.js';
import { LedgerReader } from './reader.js';
import { HORIZON } from './retention.js';
import { parseRouting, rowsFor, type Routing } from './routes.js';
import { SIDE_TAGS, withSideTags } from './side-tags.js';

/** Whether the ledger has the tables for side tags and routes, which the first releases did not make. */
export async function hasSideTables(reader: LedgerReader): Promise<boolean> {
  return (
    (await reader.all(`SELECT 1 FROM duckdb_tables() WHERE table_name = '${SIDE_TAGS.name}'`)).length > 0
  );
}

async function routingOf(reader: LedgerReader): Promise<Routing> {
  const { rows } = await reader.page(`SELECT value FROM ledger_settings WHERE name = 'routing'`);
  return parseRouting(rows[0]?.[0] as string | undefined);
}

/** The ledger's layout, and the time before which retention has dropped messages, or zero. */
export async function describeLedger(reader: LedgerReader): Promise<{ layout: Layout; horizon: number }> {
  const settings = new Map((await reader.page('FROM ledger_settings')).rows as [string, string][]);
  const layout = withTables(
    createLayout(JSON.parse(settings.get('columns')!) as Columns, Number(settings.get('window_seconds'))),
    JSON.parse(settings.get('tables') ?? '[]') as TableDefinition[],
  );
  // A ledger of the first release lacks this table until a run opens it.
  const tables = layout.tables.filter((table) => table !== STREAM_VIEWERS || settings.has('views'));
  return {
    layout: { ...layout, tables },
    horizon: Number(settings.get('dropped_before') ?? 0),
  };
}

/** The outputs and notifiers that have a cursor, each with its number of pending rows. */
export async function knownOutputs(path: string): Promise<{ name: string; pending: number }[]> {
  const reader = new LedgerReader(path);
  try {
    const [{ layout }, routing] = [await describeLedger(reader), await routingOf(reader)];
    const known = [];
    for (const [name] of (await reader.page('SELECT DISTINCT sink FROM sink_cursors ORDER BY 1'))
      .rows as string[][]) {
      const counts = [...layout.tables, ...QUEUES].map(
        (table) => `(SELECT count(*) FROM ${rowsFor(table, name, routing)} WHERE version >
          (SELECT version FROM sink_cursors WHERE sink = ${literal(name)} AND table_name = '${table.name}'))`,
      );
      const [[pending]] = (await reader.page(`SELECT ${counts.join(' + ')}`)).rows;
      known.push({ name, pending: Number(pending) });
    }
    return known;
  } finally {
    await reader.close();
  }
}

const timeSql = ({ time }: Table): string => time || 'epoch_ms(0)';

/** Where one output stands, at one moment of the ledger. */
export interface OutputState {
  horizon: number;
  /** How many erasures the ledger has recorded. */
  erasures: number;
  hasPendingErasures: boolean;
  /** By table. */
  cursors: Map<string, number>;
  /** The number of rows in each table on each day, oldest first. */
  days: { name: string; start: number; size: number }[];
}

export async function outputState(reader: LedgerReader, layout: Layout, sink: string): Promise<OutputState> {
  const cursors = `FROM sink_cursors WHERE sink = ${literal(sink)}`;
  const days = layout.tables.map(
    (table) =>
      `SELECT '${table.name}' AS name, epoch_ms(date_trunc('day', ${timeSql(table)})) AS start, count(*) AS size FROM ${table.name} GROUP BY 2`,
  );
  const [state] = await reader.all(
    `SELECT ${HORIZON} AS horizon, (SELECT count(*) FROM erasures) AS erasures,
       (SELECT list({'name': table_name, 'version': version}) ${cursors}) AS cursors,
       (SELECT list(d ORDER BY start) FROM (${days.join(' UNION ALL ')}) AS d) AS days,
       EXISTS (FROM ${PENDING_ERASURES.name} WHERE version >
         (SELECT version ${cursors} AND table_name = '${PENDING_ERASURES.name}')) AS "hasPendingErasures"`,
  );
  const versions = (state.cursors ?? []) as { name: string; version: number }[];
  const byTable = new Map(versions.map(({ name, version }) => [name, version]));
  return { ...state, days: state.days ?? [], cursors: byTable } as OutputState;
}

/** The rows of a table and period that belong in `sink`, each with its `row key`, and whether it `is refused` by `sink`. */
export async function* rowsToCompare(
  reader: LedgerReader,
  table: Table,
  { from, to }: { from: number; to: number },
  sink: string,
): AsyncIterable<Page> {
  const refused = `SELECT row_key FROM ${DELIVERY_FAILURES.name} WHERE sink = ${literal(sink)} AND "view" = '${table.view}'`;
  yield* reader.pages(
    `SELECT *, ${keySql(table)} AS "row key", ${keySql(table)} IN (${refused}) AS "is refused"
     FROM ${rowsFor(table, sink, await routingOf(reader))}
     WHERE ${timeSql(table)} >= epoch_ms(${from}) AND ${timeSql(table)} < epoch_ms(${to})`,
  );
}

/** By view, a query of its differences from a recount. Each is one statement, so it sees a consistent snapshot. */
export async function recountQueries(reader: LedgerReader, seconds: number): Promise<Record<string, string>> {
  const tagged = (await hasSideTables(reader))
    ? withSideTags('message_rows', SIDE_TAGS.name)
    : 'message_rows';
  const isKept = `window_start >= epoch_ms(${HORIZON})`;
  const byPane = (counts: string): string =>
    `SELECT tag, epoch_ms(pane) AS window_start, sum(messages) AS messages FROM ${counts} GROUP BY ALL HAVING sum(messages) <> 0`;
  const recounted = `(${panes(tagged)})`;
  // Where a rule's count has changed, the alert may be that of either tag.
  const reached = `SELECT "key", r.window_start, r.messages FROM (${windowsOf(`(SELECT *, true AS is_added FROM ${recounted})`, tagged)}) AS r
    LEFT JOIN ${ALERTS.name} AS a USING ("key") QUALIFY row_number() OVER (PARTITION BY "key" ORDER BY r.tag = a.tag DESC) = 1`;
  return {
    ...Object.fromEntries(
      WITH_COUNTERS.map((statistic) => [statistic.name, statisticCheck(statistic, seconds, DUCKDB, isKept)]),
    ),
    alert_counters: disagreements(byPane('alert_counters'), byPane(recounted), ['tag'], isKept, DUCKDB),
    alerts: disagreements(
      `SELECT "key", window_start, messages FROM ${ALERTS.name}`,
      reached,
      ['"key"'],
      isKept,
      DUCKDB,
    ),
  };
}
