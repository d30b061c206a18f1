import { randomUUID } from 'node:crypto';
import { declaredColumns, sideOutputs, withoutSideOutputs } from '../beam/graph-notes.js';
import { merge } from '../beam/grouping.js';
import { COUNTERS, type StepContext } from '../beam/host.js';
import { withName, type PCollection } from '../beam/sdk.js';
import { defineStep } from '../beam/step.js';
import { substitutable } from '../beam/substitution.js';
import { Backoff } from '../model/backoff.js';
import { ChatbeamError, describeError } from '../model/errors.js';
import { hasIdentity, type Message } from '../model/message.js';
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
import { bigQueryUrl, withoutSecrets, type BigQueryTable } from '../model/urls.js';
import { createSink } from './index.js';
import { failuresOf, type Sink } from './sink.js';

export interface WriteOptions {
  /** The length of the statistics views' windows, in seconds. By default the store's own, or a minute. */
  windowSeconds?: number;
}

/** How the direct runner knows a write. */
export interface WriteMark extends WriteOptions {
  outputs: string[];
}

/** How long a worker waits for an output that is down before it fails its bundle. */
const PATIENCE = 5 * 60_000;

interface TableRow {
  table: string;
  row: Row;
}

function tableNamed(layout: Layout, name: string): Table<unknown> {
  return layout.tables.find((table) => table.name === name) as Table<unknown>;
}

const toRows = defineStep<unknown, TableRow, { table: string; columns: Columns }, Table<unknown>>({
  name: 'chatbeam.rows',
  setup: ({ table, columns }) => tableNamed(createLayout(columns), table),
  process(element, table, context) {
    try {
      const isMessage = table.name === MESSAGES.name;
      if (isMessage && !hasIdentity(element)) throw new CellError('a message needs an id');
      const row = toRow(table, element, 0);
      if (isMessage) context.count(COUNTERS.stored);
      return { table: table.name, row };
    } catch (error) {
      const { letter } = rejectElement('write', element, 'does not fit the table', describeError(error));
      context.count(COUNTERS.rejected + letter.reason);
      return { table: DEAD_LETTERS.name, row: toRow(DEAD_LETTERS, letter, 0) };
    }
  },
});

interface Writer {
  sink: Sink;
  layout: Layout;
  clock: VersionClock;
}

const toSink = defineStep<TableRow, never, WriteOptions & { url: string; columns: Columns }, Writer>({
  name: 'chatbeam.write',
  batchSize: 10_000,
  async setup({ url, columns, windowSeconds }, context) {
    const layout = createLayout(columns, windowSeconds);
    const sink = await createSink(url, {
      writer: randomUUID().slice(0, 8),
      warn: (line) => context.warn(line),
    });
    await patiently(sink, context, () => sink.open(layout));
    return { sink, layout, clock: new VersionClock() };
  },
  async processBatch(batch, writer, context) {
    for (const table of writer.layout.tables) {
      const rows = batch.filter((item) => item.table === table.name).map(({ row }) => row);
      if (rows.length > 0) await send(writer, table, rows, context);
    }
    return batch.map(() => null);
  },
  teardown: ({ sink }) => sink.close(),
});

async function send(writer: Writer, table: Table, rows: Row[], context: StepContext): Promise<void> {
  const first = writer.clock.take(rows.length);
  const versioned = rows.map((row, index) => ({ ...row, version: first + index }));
  const refusals = await patiently(writer.sink, context, () => writer.sink.write(table, versioned));
  const failures = failuresOf(writer.sink, table, refusals);
  if (failures.length === 0) return;
  context.count(`refused by ${writer.sink.name}`, failures.length);
  const failureRows = failures.map((failure) => toRow(DELIVERY_FAILURES, failure, 0));
  await send(writer, DELIVERY_FAILURES, failureRows, context);
}

async function patiently<Result>(
  sink: Sink,
  context: StepContext,
  call: () => Promise<Result>,
): Promise<Result> {
  const deadline = Date.now() + PATIENCE;
  for (const backoff = new Backoff(); ; await backoff.wait(context.signal)) {
    try {
      return await call();
    } catch (error) {
      if (error instanceof ChatbeamError) throw error;
      const problem = `${sink.name} is not taking rows (${describeError(error)}).`;
      if (Date.now() > deadline || context.signal.aborted) {
        throw new ChatbeamError(`${problem} Run again when it is back.`, { cause: error });
      }
      context.warn(`${problem} Trying again.`);
    }
  }
}

/**
 * Stores messages, along with the dead letters and tallies of the transforms applied before it. `outputs`
 * are URLs such as `jsonl:out`. Under `runPipeline`'s direct runner, everything goes to its DuckDB store first.
 */
export function write(
  outputs: string | readonly string[] = [],
  { windowSeconds }: WriteOptions = {},
): (messages: PCollection<Message>) => void {
  const urls = [...new Set([outputs].flat())];
  const options: WriteMark = { outputs: urls, windowSeconds };
  const name = `write(${urls.map(withoutSecrets).join(', ')})`;
  return substitutable(name, { kind: 'write', options }, (messages: PCollection<Message>) => {
    const { pipeline } = messages;
    const columns = declaredColumns(pipeline);
    const parts = [{ table: MESSAGES.name, elements: messages }, ...sideOutputs(pipeline)];
    withoutSideOutputs(pipeline, () => {
      const rows = [...new Set(parts.map(({ table }) => table))].map((table): PCollection<TableRow> => {
        const elements = parts.filter((part) => part.table === table).map((part) => part.elements);
        return merge<unknown>(`all ${table}`, elements).apply(withName(table, toRows({ table, columns })));
      });
      const all = merge('all rows', rows);
      for (const url of urls)
        all.apply(withName(withoutSecrets(url), toSink({ url, columns, windowSeconds })));
    });
  });
}

/** Writes messages to a BigQuery dataset, and creates the tables and views that it lacks. */
export function writeToBigQuery(
  options: BigQueryTable & WriteOptions,
): (messages: PCollection<Message>) => void {
  return write(bigQueryUrl(options), options);
}

/** Publishes each message as JSON to a topic, given as `projects/P/topics/T`. */
export function writeToPubSub({ topic }: { topic: string }): (messages: PCollection<Message>) => void {
  return write(`pubsub:${topic}`);
}
