import { existsSync } from 'node:fs';
import type { StepStore } from '../beam/host.js';
import type { Effect } from '../model/events.js';
import type { Message } from '../model/message.js';
import type { DeadLetter } from '../model/outcome.js';
import { DEAD_LETTERS, type Columns, type Layout, type Row, type Table } from '../model/tables.js';
import { noStoreError, withConnection } from '../ledger/database.js';
import type { Ledger } from '../ledger/ledger.js';
import { readRows } from '../ledger/outbox.js';
import { queryObjects } from '../ledger/query.js';
import { HORIZON } from '../ledger/retention.js';
import { rewriteMessages } from '../ledger/rewrite.js';
import type { Period } from '../sinks/stores/store.js';
import { holdLedger } from '../runners/control/hold.js';
import { deliver, type SyncOptions } from './sync.js';

/** The stored rows that `reprocess` works on. */
export interface Archive {
  layout: Layout;
  /** Where steps find their rules and emotes. */
  stepStore?: StepStore;
  /** Pages of the rows of a period, each row once, whatever is written meanwhile. */
  rows(table: Table, period: Period): AsyncIterable<Row[]>;
  /** Stores new versions of messages that it has. */
  rewrite(messages: Message[]): Promise<void>;
  /** Stores the messages that came of some dead letters, and those letters, which are now resolved. */
  revive(messages: Message[], letters: DeadLetter[]): Promise<void>;
  /** Completes a pass, and returns what is left undone. A ledger's alerts follow each batch in any case. */
  finish(pass: { recountsAlerts: boolean }): Promise<string[]>;
}

export async function withLedgerArchive<Result>(
  db: string,
  columns: Columns,
  period: Period,
  options: SyncOptions,
  use: (archive: Archive) => Promise<Result>,
): Promise<Result> {
  if (!existsSync(db)) throw noStoreError(db);
  const held = await holdLedger(db, { columns }, options.warn);
  try {
    const horizon = Number(await held.ledger.read(`SELECT ${HORIZON}`));
    if (period.from < horizon) {
      options.warn(
        `Retention has dropped messages from before ${new Date(horizon).toISOString()}. Their counts stay as they are.`,
      );
    }
    return await use(ledgerArchive(held.ledger, options));
  } finally {
    await held.release();
  }
}

const UNHEARD = { duplicate() {}, erased() {}, pastRetention() {}, rejected() {} };

function ledgerArchive(ledger: Ledger, options: SyncOptions): Archive {
  const effects: Effect[] = [];
  async function commit(messages: Message[], letters: DeadLetter[]): Promise<void> {
    const draft = ledger.draft(UNHEARD);
    await draft.addMessages(messages);
    for (const letter of letters) draft.addDeadLetter(letter);
    for (const effect of effects.splice(0)) draft.apply(effect);
    await ledger.commit(draft).done;
  }
  return {
    layout: ledger.layout,
    stepStore: {
      query: (sql) => queryObjects(ledger.database, sql),
      apply: (effect) => effects.push(effect),
    },
    async *rows(table, { from, to }) {
      const isOpen = table === DEAD_LETTERS ? 'resolved_at IS NULL' : 'true';
      const wanted = `${isOpen} AND ts >= epoch_ms(${from}) AND ts < epoch_ms(${to}) AND version <= ${ledger.version()}`;
      for (let after = 0; ;) {
        const page = await withConnection(ledger.database, (connection) =>
          readRows(connection, table, `${wanted} AND version > ${after}`, 10_000),
        );
        if (page.length === 0) return;
        after = page.at(-1)!.version;
        yield page;
      }
    },
    rewrite: (messages) => rewriteMessages(ledger, messages),
    revive: commit,
    async finish() {
      await commit([], []);
      return (await deliver(ledger, options)).problems;
    },
  };
}
