import { querySql } from '../clients/sql.js';
import { ChatbeamError, describeError } from '../model/errors.js';
import { objectsOf } from '../model/page.js';
import { ALERTS, createLayout, type Columns } from '../model/tables.js';
import { schemeOf } from '../model/urls.js';
import { definition, STATISTICS, type Dialect, type Statistic } from '../model/views.js';
import { panes, windowsOf } from '../ledger/alerts.js';
import { DUCKDB } from '../ledger/dialect.js';
import { HORIZON } from '../ledger/retention.js';
import { compareOutput, type Compared, type Difference } from './compare.js';
import { StoreReader } from './reader.js';
import { withStore } from './remote.js';

export interface Verdict {
  ok: boolean;
  /** The views and tables that were recounted. */
  recounted: string[];
  /** Retention has dropped messages from before this time, so earlier windows cannot be recounted. */
  checkedFrom: string | null;
  outputs: Compared[];
  differences: Difference[];
  /** The outputs that could not be read. */
  problems: string[];
}

const COUNTED = STATISTICS.filter(({ worthCounting }) => worthCounting);

/** Checks a store against its messages, and outputs against the store. It only reads, so a run may go on. */
export async function verifyStore(db: string, urls: readonly string[]): Promise<Verdict> {
  const ledger = new StoreReader(db);
  return check(db, ledger, urls).finally(() => ledger.close());
}

async function check(db: string, ledger: StoreReader, urls: readonly string[]): Promise<Verdict> {
  const settings = await settingsOf(db, ledger);
  const layout = createLayout(
    JSON.parse(settings.get('columns')!) as Columns,
    Number(settings.get('window_seconds')),
  );
  const checks = ledgerChecks(layout.windowSeconds);
  const horizon = settings.get('dropped_before');
  const verdict: Verdict = {
    ok: false,
    recounted: Object.keys(checks),
    checkedFrom: horizon ? new Date(Number(horizon)).toISOString() : null,
    outputs: [],
    differences: [],
    problems: [],
  };
  for (const [view, sql] of Object.entries(checks))
    verdict.differences.push(...miscounts(db, view, await ledger.all(sql)));
  for (const url of urls) {
    await withStore(url, async (store, { windowSeconds }) => {
      verdict.outputs.push(await compareOutput(ledger, layout, store, verdict.differences));
      if (schemeOf(url)!.startsWith('postgres'))
        verdict.differences.push(...(await recountPostgres(url, store.name, windowSeconds)));
    }).catch((error: unknown) => verdict.problems.push(describeError(error)));
  }
  return { ...verdict, ok: verdict.differences.length + verdict.problems.length === 0 };
}

async function settingsOf(db: string, ledger: StoreReader): Promise<Map<unknown, string>> {
  const rows = await ledger.all('FROM ledger_settings').catch((cause: unknown) => {
    if (!/ledger_settings does not exist/.test(describeError(cause))) throw cause;
    throw new ChatbeamError(`${db} has none of chatbeam's tables. Name your store with --db.`, { cause });
  });
  return new Map(rows.map(({ name, value }) => [name, String(value)]));
}

/** Each check is one statement, and so sees one moment of a store that is being written. */
function ledgerChecks(seconds: number): Record<string, string> {
  const isKept = `window_start >= epoch_ms(${HORIZON})`;
  const byPane = (counts: string): string =>
    `SELECT tag, epoch_ms(pane) AS window_start, sum(messages) AS messages FROM ${counts} GROUP BY ALL HAVING sum(messages) <> 0`;
  const recounted = `(${panes('message_rows')})`;
  // Where a rule's count has changed, the alert may be that of either tag.
  const reached = `SELECT "key", r.window_start, r.messages FROM (${windowsOf(`(SELECT *, true AS is_added FROM ${recounted})`)}) AS r
    LEFT JOIN ${ALERTS.name} AS a USING ("key") QUALIFY row_number() OVER (PARTITION BY "key" ORDER BY r.tag = a.tag DESC) = 1`;
  return {
    ...Object.fromEntries(
      COUNTED.map((statistic) => [statistic.name, statisticCheck(statistic, seconds, DUCKDB, isKept)]),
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

/** Of the outputs, only PostgreSQL has counters: the others' views read the messages themselves. */
async function recountPostgres(url: string, name: string, seconds: number): Promise<Difference[]> {
  const { POSTGRES } = await import('../sinks/postgres/dialect.js');
  const differences: Difference[] = [];
  for (const statistic of COUNTED) {
    const page = await querySql(url, statisticCheck(statistic, seconds, POSTGRES, 'true'));
    differences.push(...miscounts(name, statistic.name, objectsOf(page)));
  }
  return differences;
}

function statisticCheck(statistic: Statistic, seconds: number, dialect: Dialect, filter: string): string {
  const recounted = definition(statistic, 'messages', seconds, dialect);
  return disagreements(`SELECT * FROM ${statistic.name}`, recounted, statistic.keys, filter, dialect);
}

/** By day, how many groups differ between two queries, with the first of them. */
function disagreements(
  stored: string,
  recounted: string,
  keys: readonly string[],
  filter: string,
  dialect: Dialect,
): string {
  return `WITH a AS (SELECT * FROM (${stored}) AS s WHERE ${filter}), b AS (SELECT * FROM (${recounted}) AS s WHERE ${filter})
    SELECT ${dialect.day('window_start')} AS day, count(*) AS "rows", min(concat_ws(' ', window_start, ${keys.join(', ')})) AS example
    FROM (SELECT DISTINCT window_start, ${keys.join(', ')}
      FROM ((SELECT * FROM a EXCEPT ALL SELECT * FROM b) UNION ALL (SELECT * FROM b EXCEPT ALL SELECT * FROM a)) AS d) AS g
    GROUP BY 1 ORDER BY 1`;
}

function miscounts(store: string, view: string, days: Record<string, unknown>[]): Difference[] {
  return days.map(({ day, rows, example }) => ({
    store,
    view,
    day: String(day),
    fault: 'miscounted',
    rows: Number(rows),
    example: String(example),
  }));
}
