import {
  formatAddress,
  fullName,
  parseAddress,
  type BigQueryAddress,
} from '../../clients/bigquery-address.js';
import { Calls } from '../../clients/bigquery-calls.js';
import { detail, explain, isError, lacksBilling } from '../../clients/bigquery-errors.js';
import { connect, type Connection } from '../../clients/bigquery.js';
import { ChatbeamError } from '../../model/errors.js';
import type { Erasure } from '../../model/events.js';
import type { Layout, Row, Table } from '../../model/tables.js';
import { pack } from '../batches.js';
import type { RejectedRow, Sink, SinkContext } from '../sink.js';
import { DailyPurge } from './daily-purge.js';
import { createInsertAllStreamer } from './insert-all.js';
import { LIMITS, type Limits } from './limits.js';
import { Loader } from './load-jobs.js';
import type { Streamer } from './streamer.js';
import { checkUnchanged, prepareTables, type Destination } from './tables.js';
import { tombstoneRows, tombstonesIn } from './tombstones.js';
import { viewsOf } from './view-sql.js';
import { prepareViews } from './views.js';

const DAY = 86_400_000;

/** BigQuery streams rows from ten years ago to a year ahead. These leave some days to spare. */
const OLDEST_STREAMED = 3640 * DAY;
const FURTHEST_STREAMED = 360 * DAY;

/** How long a new table may stay unknown to the streaming service. */
const SETTLING_TIME = 10 * 60_000;

const OUT_OF_RANGE = /outside the allowed bounds/i;
const SCHEMA_MISMATCH = /more fields than|schema.?mismatch/i;

/** The output `bigquery:PROJECT.DATASET`, where `?table=NAME` names the table of messages. */
export function createBigQuerySink(url: string, context: SinkContext, limits: Partial<Limits> = {}): Sink {
  return new BigQuerySink(parseAddress(url), context, { ...LIMITS, ...limits });
}

interface Target {
  connection: Connection;
  destination: Destination;
  loader: Loader;
}

class BigQuerySink implements Sink {
  readonly name: string;
  private calls?: Calls;
  /** Unset once BigQuery has said that this project may not stream. */
  private streamer?: Streamer;
  private purge?: DailyPurge;
  private readonly targets = new Map<string, Target>();

  constructor(
    private readonly address: BigQueryAddress,
    private readonly context: SinkContext,
    private readonly limits: Limits,
  ) {
    this.name = formatAddress(address);
  }

  async open(layout: Layout): Promise<void> {
    this.disconnect();
    const calls = (this.calls = new Calls(this.limits.callDeadline));
    try {
      const connection = await connect(this.address, calls, this.context.options);
      const destinations = await prepareTables(connection, {
        ...layout,
        tables: [...layout.tables, tombstonesIn(this.address)],
      });
      await prepareViews(connection, viewsOf(this.address, layout, destinations.slice(0, -1)), (message) =>
        this.context.warn(message),
      );
      this.streamer = await createStreamer(connection);
      this.purge = new DailyPurge(connection, (message) => this.context.warn(message));
      for (const destination of destinations) {
        const loader = new Loader(connection, destination, this.limits);
        this.targets.set(destination.table.name, { connection, destination, loader });
      }
    } catch (error) {
      calls.close();
      throw error;
    }
  }

  async write(table: Table, rows: readonly Row[]): Promise<RejectedRow[]> {
    const rejected = await this.append(table, rows);
    await this.purge?.runIfDue();
    return rejected;
  }

  async erase(erasure: Erasure): Promise<void> {
    const rows = tombstoneRows(erasure);
    if (rows.length === 0) return;
    const [rejected] = await this.append(tombstonesIn(this.address), rows);
    if (rejected) throw new ChatbeamError(`${this.name} refused an erasure: ${rejected.reason}.`);
    await this.purge?.afterErasure();
  }

  private async append(table: Table, rows: readonly Row[]): Promise<RejectedRow[]> {
    const target = this.targets.get(table.name);
    if (!target) throw new Error(`${this.name} is not open for ${table.name}.`);
    try {
      return await this.deliver(target, rows);
    } catch (error) {
      throw await diagnose(error, target);
    }
  }

  async close(): Promise<void> {
    this.disconnect();
  }

  private disconnect(): void {
    this.calls?.close();
    this.streamer?.close();
    this.targets.clear();
  }

  private async deliver(
    { connection, destination, loader }: Target,
    rows: readonly Row[],
  ): Promise<RejectedRow[]> {
    const { streamer, limits } = this;
    if (!streamer) return loader.load(rows);
    const [streamed, loaded]: Row[][] = [[], []];
    const now = Date.now();
    const { time } = destination.table;
    for (const row of rows) {
      const age = time ? now - (row[time] as number) : 0;
      const fits =
        age < OLDEST_STREAMED && -age < FURTHEST_STREAMED && streamer.sizeOf(row) <= limits.requestBytes;
      (fits ? streamed : loaded).push(row);
    }
    // Loading comes first because it is free to repeat, should either half fail.
    const rejected = await loader.load(loaded);
    const turnedAway: Row[] = [];
    try {
      for (const request of pack(streamed, streamer.sizeOf, limits.requestBytes)) {
        for (const { row, reason } of await streamer.send(destination, request)) {
          if (OUT_OF_RANGE.test(reason)) turnedAway.push(row);
          else rejected.push({ key: row.key, reason: detail(reason) });
        }
      }
    } catch (error) {
      if (!lacksBilling(error)) throw error;
      this.stopStreaming();
      return [...rejected, ...(await loader.load(streamed))];
    }
    // A changed table makes every row look bad, and those rows must stay pending.
    if (rejected.length > 0) await checkUnchanged(connection, destination);
    return [...rejected, ...(await loader.load(turnedAway))];
  }

  private stopStreaming(): void {
    this.streamer?.close();
    this.streamer = undefined;
    this.context.warn(
      `The project ${this.address.project} has no billing, so rows go by load job, which is slower, ` +
        'and BigQuery drops those over 60 days old. Link a billing account to stream and keep them.',
    );
  }
}

/** With only an emulator's REST address, the gRPC client would go to Google, so it is never loaded. */
async function createStreamer(connection: Connection): Promise<Streamer> {
  if (connection.emulated && !connection.storageEmulator) return createInsertAllStreamer(connection);
  const { StorageStreamer } = await import('./storage-write.js');
  return new StorageStreamer(connection);
}

/**
 * The streaming service learns of new tables and columns minutes late, and until then says that they do
 * not exist. So such an error is an outage if the table itself is in order.
 */
async function diagnose(error: unknown, { connection, destination }: Target): Promise<Error> {
  const action = `write to ${fullName(connection.address, destination.name)}`;
  const isNew = Date.now() - destination.created < SETTLING_TIME;
  const mayBeLate =
    isError(error, 'notFound') ||
    (isError(error, 'invalid') && SCHEMA_MISMATCH.test(detail(error))) ||
    (isError(error, 'denied') && isNew && /may not exist/.test(detail(error)));
  if (!mayBeLate) return explain(error, action);
  await checkUnchanged(connection, destination);
  return new Error(`Cannot ${action} yet: ${detail(error)}.`, { cause: error });
}
