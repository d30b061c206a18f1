import { randomUUID } from 'node:crypto';
import { groupValues, type Keyed } from '../beam/grouping.js';
import { COUNTERS, type StepContext } from '../beam/host.js';
import { type PCollection } from '../beam/sdk.js';
import { defineStep } from '../beam/step.js';
import { isUnbounded } from '../beam/stream/settings.js';
import { retry } from '../model/backoff.js';
import { ChatbeamError, describeError } from '../model/errors.js';
import type { Effect, Erasure } from '../model/events.js';
import { hasIdentity } from '../model/message.js';
import { rejectElement } from '../model/outcome.js';
import { CellError, toRow, VersionClock } from '../model/rows.js';
import {
  createLayout,
  DEAD_LETTERS,
  DELIVERY_FAILURES,
  MESSAGES,
  type Columns,
  type Layout,
  type Row,
  type Table,
} from '../model/tables.js';
import { withTables, type TableDefinition } from '../model/user-tables.js';
import { createSink } from './index.js';
import type { WriteOptions } from './options.js';
import { failuresOf, type Sink } from './sink.js';

// The steps by which a Beam runner's workers turn elements into rows, and write those to an output.

/** How long a worker waits for an output that is down before it fails its bundle. */
const OUTAGE_TIMEOUT = 5 * 60_000;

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

interface Writer {
  sink: Sink;
  layout: Layout;
  clock: VersionClock;
}

interface WriterOptions extends WriteOptions {
  url: string;
  columns: Columns;
  tables: TableDefinition[];
}

async function openWriter(
  { url, columns, tables, windowSeconds, connectorOptions }: WriterOptions,
  context: StepContext,
): Promise<Writer> {
  const layout = withTables(createLayout(columns, windowSeconds), tables);
  const sink = await createSink(url, {
    options: connectorOptions,
    writer: randomUUID().slice(0, 8),
    warn: (line) => context.warn(line),
  });
  try {
    await retrySink(sink, context, () => sink.open(layout));
  } catch (error) {
    await sink.close().catch(() => {});
    throw error;
  }
  return { sink, layout, clock: new VersionClock() };
}

/** Writes rows, and then passes erasures on. */
const toSink = defineStep<Change, Keyed<Erasure>, WriterOptions, Writer>({
  name: 'chatbeam.write',
  batchSize: 10_000,
  setup: openWriter,
  async processBatch(batch, writer, context) {
    for (const table of writer.layout.tables) {
      const rows = batch.flatMap((change) =>
        'row' in change && change.table === table.name ? change.row : [],
      );
      if (rows.length > 0) await send(writer, table, rows, context);
    }
    return batch.map((change) => ('erase' in change ? { key: '', value: change.erase } : null));
  },
  teardown: ({ sink }) => sink.close(),
});

/** Opens its own connection, and only once there is something to erase. */
const eraseInSink = defineStep<Keyed<unknown>, never, WriterOptions, WriterOptions & { writer?: Writer }>({
  name: 'chatbeam.erase',
  async processBatch(batch, state, context) {
    const erasures = batch.map(({ value }) => value).flat() as Erasure[];
    const users = [...new Set(erasures.flatMap((erasure) => erasure.users ?? []))];
    const keys = [...new Set(erasures.flatMap((erasure) => erasure.keys ?? []))];
    const { sink } = (state.writer ??= await openWriter(state, context));
    await retrySink(sink, context, async () => sink.erase?.({ users, keys }));
    return batch.map(() => null);
  },
  teardown: ({ writer }) => writer?.sink.close(),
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

async function send(writer: Writer, table: Table, rows: Row[], context: StepContext): Promise<void> {
  const first = writer.clock.take(rows.length);
  const versioned = rows.map((row, index) => ({ ...row, version: first + index }));
  const rejected = await retrySink(writer.sink, context, () => writer.sink.write(table, versioned));
  const failures = failuresOf(writer.sink, table, rejected);
  if (failures.length === 0) return;
  context.count(`refused by ${writer.sink.name}`, failures.length);
  const failureRows = failures.map((failure) => toRow(DELIVERY_FAILURES, failure, 0));
  await send(writer, DELIVERY_FAILURES, failureRows, context);
}

async function retrySink<Result>(
  sink: Sink,
  context: StepContext,
  call: () => Promise<Result>,
): Promise<Result> {
  const problem = (error: unknown): string => `${sink.name} is not taking rows (${describeError(error)}).`;
  try {
    return await retry(call, {
      timeout: OUTAGE_TIMEOUT,
      signal: context.signal,
      onRetry: (error) => context.warn(`${problem(error)} Trying again.`),
    });
  } catch (error) {
    if (error instanceof ChatbeamError) throw error;
    throw new ChatbeamError(`${problem(error)} Run again when it is back.`, { cause: error });
  }
}
