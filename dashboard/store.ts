import type { SqlStore } from '../clients/sql.js';
import { isRuleEdit } from '../ledger/index.js';
import { ChatbeamError } from '../model/errors.js';
import { objectsOf } from '../model/page.js';
import type { Sql } from '../model/sql.js';
import { RUN_DEFAULTS } from '../runners/run-options.js';
import { openSql } from '../sinks/index.js';
import { pacedStore, type PacedOptions, type PacedStore } from './billed/index.js';
import { openDuckDb } from './ledger-store.js';

export { NoStoreError } from '../clients/sql.js';
export { during, sql, type Sql, type StoreDialect, type TimeRange, type Value } from '../model/sql.js';

/** The views of the ledger or of a SQL output, queried with `sql` templates. */
export interface Store
  extends Omit<SqlStore, 'read' | 'edit' | 'billing'>, Partial<Pick<PacedStore, 'rollups' | 'bill'>> {
  /** Whether it holds rules and dismissed alerts, which `execute` changes. */
  isEditable: boolean;
  /**
   * Rows of plain JSON values, with times in ISO 8601. Throws `NoStoreError` while nothing is stored there.
   * A billed store's answers are kept by their SQL until its next refresh, so take the time from `bill().asOf`.
   */
  query<Row = Record<string, unknown>>(statement: Sql): Promise<Row[]>;
  /** Runs an INSERT, UPDATE or DELETE on a rule table, and returns how many rows changed. */
  execute(statement: Sql): Promise<number>;
}

export interface StoreOptions extends PacedOptions {
  /** A DuckDB file. It need not exist yet, and a run may hold it. */
  db?: string;
  /** The URL of an output that speaks SQL, instead of `db`. */
  from?: string;
}

/** Nothing is opened or contacted before the first query. */
export async function openStore(options: StoreOptions = {}): Promise<Store> {
  const { db = RUN_DEFAULTS.db, from, maxBytesBilled } = options;
  const opened =
    from === undefined ? openDuckDb(db) : await openSql(from, maxBytesBilled ? { maxBytesBilled } : {});
  const { read, edit, billing, ...store } = opened;
  const { answer = (statement: Sql) => read(statement.render(store.dialect)), ...paced } = billing
    ? pacedStore(opened, billing, options)
    : {};
  return {
    ...store,
    ...paced,
    isEditable: edit !== undefined,
    async query<Row>(statement: Sql) {
      if (isRuleEdit(statement.render(store.dialect)))
        throw new ChatbeamError('A query can only read. Edit rules with execute().');
      return objectsOf(await answer(statement)) as Row[];
    },
    async execute(statement) {
      const text = statement.render(store.dialect);
      if (!isRuleEdit(text))
        throw new ChatbeamError('Only the tables phrases, topic_rules and alert_rules can be edited.');
      if (edit) return edit(text);
      throw new ChatbeamError(
        `${store.name} holds no rules. Edit them in chatbeam.yaml, or in the run's ledger.`,
      );
    },
  };
}
