import { randomUUID } from 'node:crypto';
import { perWorker, type StepContext } from '../beam/host.js';
import { retry } from '../model/backoff.js';
import { ChatbeamError, describeError } from '../model/errors.js';
import type { Erasure } from '../model/events.js';
import { toRow, VersionClock } from '../model/rows.js';
import {
  createLayout,
  DELIVERY_FAILURES,
  type Columns,
  type Layout,
  type Row,
  type Table,
} from '../model/tables.js';
import { withoutSecrets } from '../model/urls.js';
import { withTables, type TableDefinition } from '../model/user-tables.js';
import { createSink } from './index.js';
import type { WriteOptions } from './options.js';
import { failuresOf, type Sink } from './sink.js';

/** How long a worker waits for an output that is down before it fails its bundle. */
const OUTAGE_TIMEOUT = 5 * 60_000;

/** The most rows in one call of a sink. */
export const MAX_ROWS = 10_000;

export interface WriterOptions extends WriteOptions {
  url: string;
  columns: Columns;
  tables: TableDefinition[];
}

const writers = perWorker<SharedWriter>();

/**
 * A worker's one connection to an output, which all of its bundles share, and which opens for the first row.
 * A sink takes one call at a time, so the rows that wait for their turn go together in the next.
 */
export class SharedWriter {
  readonly layout: Layout;
  private readonly clock = new VersionClock();
  /** By table: the write that has yet to begin. */
  private readonly waiting = new Map<string, { rows: Row[]; written: Promise<void> }>();
  private lastTurn: Promise<unknown> = Promise.resolve();
  private sink: Sink | undefined;
  private users = 0;

  private constructor(private readonly options: WriterOptions) {
    this.layout = withTables(createLayout(options.columns, options.windowSeconds), options.tables);
  }

  /** For a step's `setup`. Its `teardown` calls `release`. */
  static acquire(this: void, options: WriterOptions, context: StepContext): SharedWriter {
    const writer = writers(context, JSON.stringify(options), () => new SharedWriter(options));
    writer.users++;
    return writer;
  }

  async release(): Promise<void> {
    if (--this.users === 0) await this.disconnect();
  }

  /** Resolves once the rows are durable. */
  write(table: Table, rows: Row[], context: StepContext): Promise<void> {
    const next = this.waiting.get(table.name);
    if (next && next.rows.length + rows.length <= MAX_ROWS) {
      next.rows.push(...rows);
      return next.written;
    }
    const all = [...rows];
    const written = this.inTurn(async () => {
      if (this.waiting.get(table.name)?.rows === all) this.waiting.delete(table.name);
      await this.send(await this.connect(context), table, all, context);
    });
    this.waiting.set(table.name, { rows: all, written });
    return written;
  }

  erase(erasure: Erasure, context: StepContext): Promise<void> {
    return this.inTurn(async () => {
      const sink = await this.connect(context);
      await retrySink(sink, context, async () => sink.erase?.(erasure));
    });
  }

  /** After a failure the sink may be in any state, so the next turn opens another. */
  private inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.lastTurn.then(work).catch((cause: unknown) => {
      // A step would turn any other error into dead letters.
      if (cause instanceof ChatbeamError) throw cause;
      throw new ChatbeamError(
        `Cannot write to ${withoutSecrets(this.options.url)}: ${describeError(cause)}`,
        { cause },
      );
    });
    this.lastTurn = done.catch(() => this.disconnect()).catch(() => {});
    return done;
  }

  private async connect(context: StepContext): Promise<Sink> {
    if (this.sink) return this.sink;
    context.signal.throwIfAborted();
    const sink = (this.sink = await createSink(this.options.url, {
      options: this.options.connectorOptions,
      writer: randomUUID().slice(0, 8),
      warn: (line) => context.warn(line),
    }));
    await retrySink(sink, context, () => sink.open(this.layout));
    return sink;
  }

  private async disconnect(): Promise<void> {
    const { sink } = this;
    this.sink = undefined;
    await sink?.close();
  }

  private async send(sink: Sink, table: Table, rows: Row[], context: StepContext): Promise<void> {
    const first = this.clock.take(rows.length);
    const versioned = rows.map((row, index) => ({ ...row, version: first + index }));
    const failures = failuresOf(
      sink,
      table,
      await retrySink(sink, context, () => sink.write(table, versioned)),
    );
    if (failures.length === 0) return;
    context.count(`refused by ${sink.name}`, failures.length);
    const failureRows = failures.map((failure) => toRow(DELIVERY_FAILURES, failure, 0));
    await this.send(sink, DELIVERY_FAILURES, failureRows, context);
  }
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
