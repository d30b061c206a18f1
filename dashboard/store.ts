import type { SqlStore } from '../clients/sql.js';
import { isRuleEdit } from '../ledger/index.js';
import { ChatbeamError } from '../model/errors.js';
import { objectsOf } from '../model/page.js';
import type { Sql } from '../model/sql.js';
import { RUN_DEFAULTS } from '../runners/run-options.js';
import { openSql } from '../sinks/index.js';
import { cached } from './cache.js';
import { openDuckDb } from './ledger-store.js';

export { NoStoreError } from '../clients/sql.js';
export { during, sql, type Sql, type StoreDialect, type TimeRange, type Value } from '../model/sql.js';

/** The views of the ledger or of a SQL output, queried with `sql` templates. */
export interface Store extends Omit<SqlStore, 'read' | 'edit'> {
  /** Whether it holds rules and dismissed alerts, which `execute` changes. */
  isEditable: boolean;
  /**
   * Rows of plain JSON values, with times in ISO 8601. Throws `NoStoreError` while nothing is stored there.
   * A billed store's answers are kept for a minute by their SQL, so round any bound that comes from the clock.
   */
  query<Row = Record<string, unknown>>(statement: Sql): Promise<Row[]>;
  /** Runs an INSERT, UPDATE or DELETE on `phrases` or `alert_rules`, and returns how many rows changed. */
  execute(statement: Sql): Promise<number>;
}

export interface StoreOptions {
  /** A DuckDB file. It need not exist yet, and a run may hold it. */
  db?: string;
  /** The URL of an output that speaks SQL, instead of `db`. */
  from?: string;
}

const CACHE = { lifetimeMs: 60_000, entries: 500, characters: 32_000_000 };

/** BigQuery, which bills by the scan, does not itself cache a table that is being streamed to. */
function withCache(store: SqlStore): SqlStore {
  const window = cached(() => store.windowSeconds(), CACHE);
  // Asking for the window is free, and finds an empty store before a query fails on it.
  const read = cached((statement) => window('').then(() => store.read(statement)), CACHE);
  return { ...store, read, windowSeconds: () => window('') };
}

/** Nothing is opened or contacted before the first query. */
export async function openStore({ db = RUN_DEFAULTS.db, from }: StoreOptions = {}): Promise<Store> {
  const opened = from === undefined ? openDuckDb(db) : await openSql(from);
  const { read, edit, ...store } = opened.isBilled ? withCache(opened) : opened;
  return {
    ...store,
    isEditable: edit !== undefined,
    async query<Row>(statement: Sql) {
      const text = statement.render(store.dialect);
      if (isRuleEdit(text)) throw new ChatbeamError('A query can only read. Edit rules with execute().');
      return objectsOf(await read(text)) as Row[];
    },
    async execute(statement) {
      const text = statement.render(store.dialect);
      if (!isRuleEdit(text))
        throw new ChatbeamError('Only the tables phrases and alert_rules can be edited.');
      if (edit) return edit(text);
      throw new ChatbeamError(
        `${store.name} holds no rules. Edit them in chatbeam.yaml, or in the run's ledger.`,
      );
    },
  };
}
