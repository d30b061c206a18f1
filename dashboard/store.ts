import { sqlKind } from '../clients/sql.js';
import { ChatbeamError } from '../model/errors.js';
import { objectsOf } from '../model/page.js';
import { isRuleEdit } from '../ledger/index.js';
import type { Backend } from './store/backend.js';
import { openDuckDb } from './store/duckdb.js';
import type { Sql } from './store/sql.js';

export { NoStoreError, type StoreDialect } from './store/backend.js';
export { during, sql, type Sql, type TimeRange, type Value } from './store/sql.js';

/** The views of DuckDB, PostgreSQL or BigQuery. A bare name in a query means one of them. */
export interface Store extends Omit<Backend, 'read' | 'edit'> {
  /**
   * Rows of plain JSON values, with times in ISO 8601. Throws `NoStoreError` while nothing is stored there.
   * BigQuery's answers are kept for a minute by their SQL, so round any bound that comes from the clock.
   */
  query<Row = Record<string, unknown>>(statement: Sql): Promise<Row[]>;
  /** Runs an INSERT, UPDATE or DELETE on `phrases` or `alert_rules`, and returns how many rows changed. */
  execute(statement: Sql): Promise<number>;
}

export interface StoreOptions {
  /** A DuckDB file. It need not exist yet, and a run may hold it. */
  db?: string;
  /** `postgres://...` or `bigquery:PROJECT.DATASET`, instead of `db`. */
  from?: string;
}

async function openBackend({ db = 'chatbeam.duckdb', from }: StoreOptions): Promise<Backend> {
  if (from === undefined) return openDuckDb(db);
  return sqlKind(from) === 'postgres'
    ? (await import('./store/postgres.js')).openPostgres(from)
    : (await import('./store/bigquery.js')).openBigQuery(from);
}

/** Nothing is opened or contacted before the first query. */
export async function openStore(options: StoreOptions = {}): Promise<Store> {
  const { read, edit, ...backend } = await openBackend(options);
  return {
    ...backend,
    async query<Row>(statement: Sql) {
      const text = statement.render(backend.dialect);
      if (isRuleEdit(text)) throw new ChatbeamError('A query can only read. Edit rules with execute().');
      return objectsOf(await read(text)) as Row[];
    },
    async execute(statement) {
      const text = statement.render(backend.dialect);
      if (!isRuleEdit(text))
        throw new ChatbeamError('Only the tables phrases and alert_rules can be edited.');
      return edit(text);
    },
  };
}
