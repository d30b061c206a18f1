// All that other folders may use of the ledger. Its private tables, and all SQL on them, stay in this folder.

// For the process that holds the file.
export { Ledger } from './ledger.js';
export { limitHeap } from './cache-limit.js';
export { queuedErasure } from './erasures.js';
export type { Outbox } from './outbox.js';
export type { Overview, Ranked } from './overview.js';
export type { DropListener, PendingCommit } from './pending-commit.js';
export { NOTIFICATIONS, PENDING_ERASURES, QUEUES } from './queues.js';
export { hasRoutes, routeTo } from './routes.js';
export type { LedgerOptions } from './schema.js';
export { SORT_FOLDER, Sorter } from './sorter.js';
export { PAGE_BYTES, PARTS, type KeyedState, type Span, type StateRow } from './state.js';

// For any process.
export { askHolder, HolderGoneError } from './control/client.js';
export { IN_MEMORY, ledgerPath, NoLedgerError } from './database.js';
export { DUCKDB, DUCKDB_SYNTAX, literal } from './dialect.js';
export { identities } from './erasures.js';
export {
  describeLedger,
  knownOutputs,
  outputState,
  recountQueries,
  rowsToCompare,
  type OutputState,
} from './inspect.js';
export { isRuleEdit } from './query.js';
export { LedgerReader, queryLedger } from './reader.js';
export { scrubLedger } from './scrub.js';
export { staleState } from './state-erasure.js';
export { staleTables } from './user-tables.js';
