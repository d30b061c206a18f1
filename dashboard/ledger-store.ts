import { NoStoreError, type SqlStore } from '../clients/sql.js';
import { describeLedger, DUCKDB_SYNTAX, IN_MEMORY, LedgerReader, NoLedgerError } from '../ledger/index.js';
import { ChatbeamError } from '../model/errors.js';
import { ARITHMETIC, sql, type StoreDialect } from '../model/sql.js';

const dialect: StoreDialect = {
  ...DUCKDB_SYNTAX,
  listHas: (list, item) => sql`list_contains(${list}, ${item})`,
  listCount: (list, condition) => sql`len(list_filter(${list}, lambda item: ${condition}))`,
  listLength: (list) => sql`len(${list})`,
  lower: (text) => sql`lower(${text})`,
  textHas: (text, part) => sql`contains(lower(${text}), lower(${part}))`,
  ...ARITHMETIC,
};

/** A ledger of an earlier release lacks the newer views until a run upgrades it. */
const MISSING_VIEW = /Catalog Error: Table with name \w+ does not exist/;

function asNoStore(error: unknown): never {
  const isMissing =
    error instanceof NoLedgerError || (error instanceof Error && MISSING_VIEW.test(error.message));
  throw isMissing ? new NoStoreError(error.message) : error;
}

export function openDuckDb(db: string): SqlStore {
  if (db === IN_MEMORY) {
    throw new ChatbeamError('A ledger in memory cannot be read from outside its run. Name a file with --db.');
  }
  const reader = new LedgerReader(db);
  return {
    kind: 'duckdb',
    name: db,
    dialect,
    hasCounters: true,
    isBilled: false,
    read: (statement) => reader.page(statement).catch(asNoStore),
    edit: async (statement) => Number((await reader.page(statement)).rows[0][0]),
    windowSeconds: () => describeLedger(reader).then(({ layout }) => layout.windowSeconds, asNoStore),
    horizon: () =>
      describeLedger(reader).then(
        ({ horizon }) => horizon,
        (error: unknown) => (error instanceof NoLedgerError ? 0 : Promise.reject(error)),
      ),
    close: () => reader.close(),
  };
}
