import type { Collection, Db, IndexDescription, MongoClient } from 'mongodb';
import { ChatbeamError, errorCode } from '../../model/errors.js';
import type { Erasure } from '../../model/events.js';
import { createLayout, type Layout, type Row, type Table } from '../../model/tables.js';
import { pack } from '../batches.js';
import { erasureTargets, type Lookup, type Search } from '../../model/erasure.js';
import { withTables } from '../../model/user-tables.js';
import type { RejectedRow, Sink, SinkContext } from '../sink.js';
import { parseAddress, type MongoAddress } from './address.js';
import { explain } from './errors.js';
import { upsert, type Stored } from './upsert.js';
import { collectionOf, prepareTables, storedDefinitions } from './user-tables.js';

/** The ledger's cursor moves once a write returns, so it must outlast a crash and a failover. */
const DURABLE = { writeConcern: { w: 'majority', journal: true }, readPreference: 'primary' } as const;

/** Keeps the values of one deletion well within a command's 16 MiB. */
const FILTER_CHARACTERS = 1_000_000;

/** The user has made the same index, under another name or with other options. */
const INDEX_CONFLICTS: unknown[] = [85, 86];

/** The output `mongodb://USER:PASSWORD@HOST:PORT/DATABASE`, or `mongodb+srv://...`. */
export function createMongoSink(url: string, _context: SinkContext): Sink {
  return new MongoSink(parseAddress(url));
}

class MongoSink implements Sink {
  readonly name: string;
  private client?: MongoClient;

  constructor(private readonly address: MongoAddress) {
    this.name = address.name;
  }

  async open(layout: Layout): Promise<void> {
    const { tables } = layout;
    const client = (this.client ??= this.address.createClient());
    try {
      await client.connect();
      for (const table of tables) await this.checkOurs(table);
      await prepareTables(this.db(), layout, this.name);
      await Promise.all(tables.map((table) => createIndexes(this.collection(table), table)));
    } catch (error) {
      if (this.client === client) this.client = undefined;
      await client.close();
      throw explain(error, `open ${this.name}`);
    }
  }

  async write(table: Table, rows: readonly Row[]): Promise<RejectedRow[]> {
    try {
      return await upsert(this.collection(table), table, rows);
    } catch (error) {
      throw explain(error, `write to ${this.name}`);
    }
  }

  async erase(erasure: Erasure): Promise<void> {
    try {
      const { tables } = withTables(createLayout(), await storedDefinitions(this.db()));
      for (const target of erasureTargets(tables, erasure)) {
        const collection = this.collection(target.table);
        const lookups = 'search' in target ? [await find(collection, target.search)] : target.lookups;
        for (const lookup of lookups) await remove(collection, lookup);
      }
    } catch (error) {
      throw explain(error, `erase from ${this.name}`);
    }
  }

  async close(): Promise<void> {
    const { client } = this;
    this.client = undefined;
    await client?.close();
  }

  private db(): Db {
    if (!this.client) throw new Error('it is not open');
    return this.client.db(this.address.database);
  }

  private collection(table: Table): Collection<Stored> {
    return this.db().collection(collectionOf(table), DURABLE);
  }

  /** `messages` is a common name, and another program's documents must not be indexed, replaced or erased. */
  private async checkOurs(table: Table): Promise<void> {
    const sample = await this.collection(table).findOne({});
    if (
      !sample ||
      (typeof sample._id === 'string' && 'version' in sample && (table.time || 'retracted') in sample)
    )
      return;
    throw new ChatbeamError(
      `${this.name} has a collection "${collectionOf(table)}" that chatbeam did not fill. Name another database.`,
    );
  }
}

async function createIndexes(collection: Collection<Stored>, { columns, time }: Table): Promise<void> {
  const filtered = ['channel', 'username', 'user_id', 'alert_name'].filter((name) =>
    columns.some((column) => column.name === name),
  );
  const byTime: Record<string, 1> = time ? { [time]: 1 } : {};
  const keys: IndexDescription['key'][] = [
    ...(time ? [byTime] : []),
    ...filtered.map((name) => ({ [name]: 1, ...byTime }) as const),
  ];
  for (const key of keys) {
    await collection.createIndexes([{ key }]).catch((error: unknown) => {
      if (!INDEX_CONFLICTS.includes(errorCode(error))) throw error;
    });
  }
}

async function find(collection: Collection<Stored>, { columns, matches }: Search): Promise<Lookup> {
  const projection = Object.fromEntries(columns.map((name) => [name, 1]));
  const values: string[] = [];
  for await (const document of collection.find({}, { projection })) {
    if (matches(document)) values.push(document._id);
  }
  return { column: 'key', values };
}

async function remove(collection: Collection<Stored>, { column, values, platform }: Lookup): Promise<void> {
  const scope = platform === undefined ? {} : { platform: { $in: [platform, platform || null] } };
  for (const some of pack(values, (value) => value.length + 16, FILTER_CHARACTERS)) {
    await collection.deleteMany({ [column === 'key' ? '_id' : column]: { $in: some }, ...scope });
  }
}
