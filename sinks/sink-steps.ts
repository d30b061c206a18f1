import { groupValues, type Keyed } from '../beam/grouping.js';
import { COUNTERS, type StepContext } from '../beam/host.js';
import { type PCollection } from '../beam/sdk.js';
import { defineStep } from '../beam/step.js';
import { isUnbounded } from '../beam/stream/settings.js';
import { describeError } from '../model/errors.js';
import type { Effect, Erasure } from '../model/events.js';
import { hasIdentity } from '../model/message.js';
import { rejectElement } from '../model/outcome.js';
import { CellError, toRow } from '../model/rows.js';
import {
  createLayout,
  DEAD_LETTERS,
  MESSAGES,
  type Columns,
  type Layout,
  type Row,
  type Table,
} from '../model/tables.js';
import { withTables, type TableDefinition } from '../model/user-tables.js';
import { MAX_ROWS, SharedWriter, type WriterOptions } from './shared-writer.js';

// The steps by which a Beam runner's workers turn elements into rows, and write those to an output.

interface TableRow {
  table: string;
  row: Row;
}

export type Change = TableRow | { erase: Erasure };

function tableNamed(layout: Layout, name: string): Table<unknown> {
  return layout.tables.find((table) => table.name === name) as Table<unknown>;
}

function rowOf(table: Table<unknown>, element: unknown, context: StepContext, isBranch = false): TableRow {
  try {
    const isMessage = table.name === MESSAGES.name;
    if (isMessage && !hasIdentity(element)) throw new CellError('a message needs an id');
    const row = toRow(table, element, 0);
    if (isMessage && !isBranch) context.count(COUNTERS.stored);
    return { table: table.name, row };
  } catch (error) {
    const { letter } = rejectElement('write', element, 'does not fit the table', describeError(error));
    context.count((isBranch ? COUNTERS.branch : '') + COUNTERS.rejected + letter.reason);
    return { table: DEAD_LETTERS.name, row: toRow(DEAD_LETTERS, letter, 0) };
  }
}

export const toRows = defineStep<
  unknown,
  Change,
  { table: string; columns: Columns; tables: TableDefinition[] },
  Table<unknown>
>({
  name: 'chatbeam.rows',
  setup: ({ table, columns, tables }) => tableNamed(withTables(createLayout(columns), tables), table),
  process: (element, table, context) => rowOf(table, element, context),
});

/** For one of several branches of messages, whose rows are counted together. */
export const toBranchRows = defineStep<unknown, Change, { columns: Columns }, Table<unknown>>({
  name: 'chatbeam.branch-rows',
  setup: ({ columns }) => tableNamed(createLayout(columns), MESSAGES.name),
  process: (element, table, context) => rowOf(table, element, context, true),
});

export const toChanges = defineStep<unknown, Change, { columns: Columns }, Layout>({
  name: 'chatbeam.changes',
  setup: ({ columns }) => createLayout(columns),
  process(element, layout, context) {
    const effect = element as Effect;
    return 'erase' in effect ? effect : rowOf(tableNamed(layout, effect.table), effect.element, context);
  },
});

/** Writes rows, and then passes erasures on. */
const toSink = defineStep<Change, Keyed<Erasure>, WriterOptions, SharedWriter>({
  name: 'chatbeam.write',
  batchSize: MAX_ROWS,
  setup: SharedWriter.acquire,
  async processBatch(batch, writer, context) {
    for (const table of writer.layout.tables) {
      const rows = batch.flatMap((change) =>
        'row' in change && change.table === table.name ? change.row : [],
      );
      if (rows.length > 0) await writer.write(table, rows, context);
    }
    return batch.map((change) => ('erase' in change ? { key: '', value: change.erase } : null));
  },
  teardown: (writer) => writer.release(),
});

const eraseInSink = defineStep<Keyed<unknown>, never, WriterOptions, SharedWriter>({
  name: 'chatbeam.erase',
  setup: SharedWriter.acquire,
  async processBatch(batch, writer, context) {
    const erasures = batch.map(({ value }) => value).flat() as Erasure[];
    const users = [...new Set(erasures.flatMap((erasure) => erasure.users ?? []))];
    const keys = [...new Set(erasures.flatMap((erasure) => erasure.keys ?? []))];
    await writer.erase({ users, keys }, context);
    return batch.map(() => null);
  },
  teardown: (writer) => writer.release(),
});

export function writeTo(options: WriterOptions): (changes: PCollection<Change>) => void {
  return (changes) => {
    const erasures = changes.apply(toSink(options));
    // A grouping holds a batch's erasures back until every worker has written its rows.
    const held: PCollection<Keyed<unknown>> = isUnbounded(erasures)
      ? erasures
      : erasures.apply(groupValues());
    held.apply(eraseInSink(options));
  };
}
