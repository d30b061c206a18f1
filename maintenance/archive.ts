import type { StepStore } from '../beam/host.js';
import { ChatbeamError } from '../model/errors.js';
import type { Effect } from '../model/events.js';
import type { Message } from '../model/message.js';
import type { DeadLetter } from '../model/outcome.js';
import type { Sql } from '../model/sql.js';
import type { Columns, Layout, Row, Table } from '../model/tables.js';
import { DUCKDB_SYNTAX, type Ledger } from '../ledger/index.js';
import type { Period } from '../sinks/read-back.js';
import { withLedger } from '../runners/control/hold.js';
import { deliver, type SyncOptions } from './sync.js';

/** The stored rows that `reprocess` works on. */
export interface Archive {
  layout: Layout;
  /** Where steps find their rules and emotes. */
  stepStore?: StepStore;
  /** Runs a query on the views. Its result must be small. */
  query(statement: Sql): Promise<Record<string, unknown>[]>;
  /** Pages of the rows of a period, each row once, whatever is written meanwhile. */
  rows(table: Table, period: Period): AsyncIterable<Row[]>;
  /** Stores new versions of messages that it has. */
  rewrite(messages: Message[]): Promise<void>;
  /** Stores the messages that came of some dead letters, and those letters, which are now resolved. */
  resolveLetters(messages: Message[], letters: DeadLetter[]): Promise<void>;
  /** Completes a pass, and returns what is left undone. A ledger's alerts follow each batch in any case. */
  finish(pass: { recountsAlerts: boolean }): Promise<string[]>;
}

export function withLedgerArchive<Result>(
  db: string,
  columns: Columns,
  period: Period,
  options: SyncOptions & { subject?: string },
  use: (archive: Archive) => Promise<Result>,
): Promise<Result> {
  return withLedger(db, { columns, warn: options.warn }, async (ledger) => {
    if (options.subject === 'dead letters' && (await ledger.routing()).isSplit) {
      throw new ChatbeamError(
        `${db} routes messages, and a retry here could not tell which outputs they belong in. ` +
          'Run the pipeline that routes them on the same input again.',
      );
    }
    if (options.subject !== 'dead letters' && (await ledger.hasVersions())) {
      options.warn(
        'Some outputs have versions of messages other than those in the ledger. They stay as they are.',
      );
    }
    const horizon = await ledger.horizon();
    if (period.from < horizon) {
      options.warn(
        `Retention has dropped messages from before ${new Date(horizon).toISOString()}. Their counts stay as they are.`,
      );
    }
    return use(ledgerArchive(ledger, options));
  });
}

const IGNORE_DROPS = { duplicate() {}, erased() {}, pastRetention() {}, rejected() {} };

function ledgerArchive(ledger: Ledger, options: SyncOptions): Archive {
  const effects: Effect[] = [];
  async function commit(messages: Message[], letters: DeadLetter[]): Promise<void> {
    const batch = ledger.begin(IGNORE_DROPS);
    await batch.addMessages(messages);
    for (const letter of letters) batch.addDeadLetter(letter);
    for (const effect of effects.splice(0)) batch.apply(effect);
    await ledger.commit(batch).done;
  }
  return {
    layout: ledger.layout,
    stepStore: {
      query: (sql) => ledger.query(sql),
      apply: (effect) => effects.push(effect),
    },
    query: (statement) => ledger.query(statement.render(DUCKDB_SYNTAX)),
    rows: (table, period) => ledger.rows(table, period),
    rewrite: (messages) => ledger.rewrite(messages),
    async resolveLetters(messages, letters) {
      if (messages.length > 0) await ledger.markTablesStale();
      await commit(messages, letters);
    },
    async finish() {
      await commit([], []);
      return (await deliver(ledger, options)).problems;
    },
  };
}
