import type { Collection, MongoClient } from 'mongodb';
import { createLayout, MESSAGES, type Layout, type Row, type Table } from '../../model/tables.js';
import { withTables } from '../../model/user-tables.js';
import { pack } from '../batches.js';
import { parseAddress, type MongoAddress } from './address.js';
import { explain } from './errors.js';
import { collectionOf, storedDefinitions } from './user-tables.js';
import { ERASURES, rowFrom, type Identity, type Period, type ReadBack } from '../read-back.js';

type Documents = Collection<{ _id: string; [column: string]: unknown }>;

const PAGE_ROWS = 5000;

export class MongoReadBack implements ReadBack {
  readonly name: string;
  private readonly address: MongoAddress;
  private client?: MongoClient;

  constructor(url: string) {
    this.address = parseAddress(url);
    this.name = this.address.name;
  }

  async layout(): Promise<Layout | undefined> {
    const found = await this.call(MESSAGES.view, ({ db }) =>
      db.listCollections({ name: MESSAGES.view }).toArray(),
    );
    if (found.length === 0) return undefined;
    return withTables(createLayout(), await this.call(MESSAGES.view, ({ db }) => storedDefinitions(db)));
  }

  async *rows(table: Table, { from, to }: Period): AsyncGenerator<Row[]> {
    const filter = table.time ? { [table.time]: { $gte: new Date(from), $lt: new Date(to) } } : {};
    const cursor = await this.call(collectionOf(table), async (documents) =>
      documents.find(filter).batchSize(PAGE_ROWS),
    );
    while (await this.call(collectionOf(table), () => cursor.hasNext())) {
      yield cursor
        .readBufferedDocuments()
        .map((document) => rowFrom(table, { ...document, key: document._id }));
    }
  }

  identities(names: readonly string[]): Promise<Identity[]> {
    const filter = {
      $or: [
        { username: { $in: names } },
        { $expr: { $in: [{ $toLower: '$user_id' }, { $literal: names }] } },
      ],
    };
    return this.call(MESSAGES.view, (documents) =>
      documents
        .aggregate([{ $match: filter }, { $group: { _id: ['$platform', '$username', '$user_id'] } }])
        .map(({ _id }) => _id as Identity)
        .toArray(),
    );
  }

  async remove(table: Table, keys: readonly string[]): Promise<void> {
    for (const some of pack(keys, (key) => key.length + 16, 1_000_000)) {
      await this.call(collectionOf(table), (documents) => documents.deleteMany({ _id: { $in: some } }));
    }
  }

  async keptOut(): Promise<string[]> {
    const found = await this.call(ERASURES, (documents) => documents.find().toArray());
    // A writer asks once a minute, and need not hold a second client in between.
    await this.close();
    return found.map(({ _id }) => _id);
  }

  async keepOut(hashes: readonly string[]): Promise<void> {
    const upserts = hashes.map((_id) => ({ replaceOne: { filter: { _id }, replacement: {}, upsert: true } }));
    await this.call(ERASURES, (documents) => documents.bulkWrite(upserts));
  }

  async close(): Promise<void> {
    const { client } = this;
    this.client = undefined;
    await client?.close();
  }

  private async call<Result>(name: string, work: (documents: Documents) => Promise<Result>): Promise<Result> {
    try {
      const database = (this.client ??= this.address.createClient()).db(this.address.database);
      return await work(
        database.collection(name, { writeConcern: { w: 'majority' }, readPreference: 'primary' }),
      );
    } catch (error) {
      await this.close();
      throw explain(error, `use ${this.name}`);
    }
  }
}
