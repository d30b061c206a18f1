import type { TableMetadata } from '@google-cloud/bigquery';
import { fullName } from '../../clients/bigquery-address.js';
import { explain, isError } from '../../clients/bigquery-errors.js';
import { findTable, isOurs, OWNER_LABEL, type Connection } from '../../clients/bigquery.js';
import { retry } from '../../model/backoff.js';
import { digest } from '../../model/hash.js';
import { RACE_RETRIES } from './tables.js';
import type { TableView } from './view-sql.js';

/** Labels hold digests: of a view's SQL, which not every emulator gives back, and of its table's name. */
const SQL_LABEL = 'chatbeam_sql';
const READS_LABEL = 'chatbeam_reads';

/** What became of a view. */
type Outcome = 'ready' | 'taken' | 'reads another table' | 'redirected';

const NOTICES: [Outcome, string][] = [
  ['taken', 'these views were not made, because their names are taken'],
  ['reads another table', 'these views were left reading another table of messages'],
  ['redirected', 'these views read a named table before, and now read the standard one'],
];

/** Creates the views that are missing, and updates those of ours that differ. */
export async function prepareViews(
  connection: Connection,
  views: readonly TableView[],
  warn: (message: string) => void,
): Promise<void> {
  const { project, dataset, table } = connection.address;
  const wanted = views.filter(({ name }) => name !== table);
  const outcomes = await Promise.all(wanted.map((view) => prepareView(connection, view)));
  for (const [outcome, notice] of NOTICES) {
    const names = wanted.filter((_, index) => outcomes[index] === outcome).map(({ name }) => name);
    if (names.length > 0) warn(`In ${project}.${dataset}, ${notice}: ${names.join(', ')}.`);
  }
}

async function prepareView(connection: Connection, view: TableView): Promise<Outcome> {
  let raced = false;
  const attempt = async (): Promise<Outcome> => {
    raced = false;
    return reconcile(connection, view, await findTable(connection, view.name)).catch((error: unknown) => {
      raced = isError(error, 'conflict');
      throw explain(error, `make the view ${fullName(connection.address, view.name)}`);
    });
  };
  return retry(attempt, { ...RACE_RETRIES, retryIf: () => raced });
}

async function reconcile(
  { address, dataset, calls }: Connection,
  { name, sql, reads }: TableView,
  found?: TableMetadata,
): Promise<Outcome> {
  const labels = { [OWNER_LABEL]: 'view', [SQL_LABEL]: digest(sql), [READS_LABEL]: digest(reads) };
  const metadata = {
    description: 'Made by chatbeam, which keeps it up to date while it has the label "chatbeam".',
    labels,
    view: { query: sql, useLegacySql: false },
  };
  if (!found) {
    await calls.run(() => dataset.createTable(name, metadata));
    return 'ready';
  }
  if (found.type !== 'VIEW' || !isOurs(found)) return 'taken';
  const sameTable = found.labels?.[READS_LABEL] === labels[READS_LABEL];
  if (!sameTable && address.table !== undefined) return 'reads another table';
  const unchanged = found.labels?.[SQL_LABEL] === labels[SQL_LABEL] && (found.view?.query ?? sql) === sql;
  if (!unchanged) await calls.run(() => dataset.table(name).setMetadata(metadata));
  return sameTable ? 'ready' : 'redirected';
}
