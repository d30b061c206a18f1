import {
  Connection,
  explain,
  parseAddress,
  sqlState,
  type PostgresAddress,
} from '../../clients/postgres-connection.js';
import { describeError } from '../../model/errors.js';
import type { Erasure } from '../../model/events.js';
import { Serial } from '../../model/serial.js';
import type { Layout, Row, Table } from '../../model/tables.js';
import { newestOfEachKey, pack } from '../batches.js';
import type { RejectedRow, Sink, SinkContext } from '../sink.js';
import { toRecord } from './cells.js';
import { erase } from './erase.js';
import { prepareStore } from './schema.js';
import { upsert } from './upsert.js';

/** The most JSON that one transaction carries: about 10,000 chat messages. */
const TRANSACTION_CHARACTERS = 4_000_000;

/** A row's own fault: bad data, a constraint, a limit on size, or a trigger's exception. */
const ROW_FAULT = /^(22|23(?!502)|54|P0001)/;

/** The output `postgres://USER:PASSWORD@HOST:PORT/DATABASE`, where `?schema=NAME` names the schema. */
export function createPostgresSink(url: string, context: SinkContext): Sink {
  return new PostgresSink(parseAddress(url), context);
}

interface Encoded {
  key: string;
  record: string;
}

class PostgresSink implements Sink {
  readonly name: string;
  private connection?: Connection;
  private isOpen = false;
  /** The connection holds one transaction at a time. */
  private readonly calls = new Serial();

  constructor(
    private readonly address: PostgresAddress,
    private readonly context: SinkContext,
  ) {
    this.name = address.name;
  }

  async open(layout: Layout): Promise<void> {
    this.isOpen = true;
    try {
      const taken = await this.call('open', (connection) => prepareStore(connection, layout));
      if (taken.length === 0) return;
      this.context.warn(
        `In ${this.name}, these views were not made, because their names are taken: ${taken.join(', ')}.`,
      );
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  write(table: Table, rows: readonly Row[]): Promise<RejectedRow[]> {
    return this.call('write to', async (connection) => {
      const encoded = newestOfEachKey(rows).map((row) => ({ key: row.key, record: toRecord(table, row) }));
      const rejected: RejectedRow[][] = [];
      for (const batch of pack(encoded, ({ record }) => record.length, TRANSACTION_CHARACTERS)) {
        rejected.push(await store(connection, table, batch));
      }
      return rejected.flat();
    });
  }

  erase(erasure: Erasure): Promise<void> {
    return this.call('erase from', (connection) => erase(connection, erasure));
  }

  async close(): Promise<void> {
    this.isOpen = false;
    this.connection?.end();
  }

  private call<Result>(verb: string, work: (connection: Connection) => Promise<Result>): Promise<Result> {
    return this.calls.run(async () => {
      try {
        return await work(await this.connect());
      } catch (error) {
        this.connection?.end();
        throw explain(error, `${verb} ${this.name}`);
      }
    });
  }

  private async connect(): Promise<Connection> {
    if (!this.isOpen) throw new Error('it is not open');
    if (!this.connection?.isUsable) {
      this.connection?.end();
      this.connection = new Connection(this.address);
      await this.connection.connect();
    }
    return this.connection;
  }
}

/** Stores a batch. If PostgreSQL objects to a row, halving the batch finds it and lets the others in. */
async function store(connection: Connection, table: Table, batch: Encoded[]): Promise<RejectedRow[]> {
  try {
    await upsert(
      connection,
      table.name,
      batch.map(({ record }) => record),
    );
    return [];
  } catch (error) {
    if (!ROW_FAULT.test(sqlState(error) ?? '')) throw error;
    if (batch.length === 1) return [{ key: batch[0].key, reason: describeError(error).slice(0, 600) }];
    const half = batch.length >> 1;
    const rejected = await store(connection, table, batch.slice(0, half));
    return [...rejected, ...(await store(connection, table, batch.slice(half)))];
  }
}
