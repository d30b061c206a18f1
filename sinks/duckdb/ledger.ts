import type { DuckDBConnection } from '@duckdb/node-api';
import { ChatbeamError, describeError } from '../../model/errors.js';
import type { Erasure } from '../../model/events.js';
import { Serial } from '../../model/serial.js';
import { VersionClock } from '../../model/rows.js';
import {
  DEAD_LETTERS,
  DELIVERY_FAILURES,
  TALLIES,
  type DeliveryFailure,
  type Layout,
  type Table,
} from '../../model/tables.js';
import { addTallies, type Tally } from '../../model/tally.js';
import { count } from './counters.js';
import { openDatabase, rows, transaction, type Database } from './database.js';
import { Draft, type DraftListener } from './draft.js';
import { erase, ErasedUsers } from './erasures.js';
import { keyHash } from './key-filter.js';
import { KeyIndex } from './key-index.js';
import { Outbox } from './outbox.js';
import { RowBatch, STAGED } from './row-batch.js';
import { prepareStore, type Wanted } from './schema.js';

/**
 * The direct runner's store. One transaction commits a batch's messages, counters, dead letters and
 * source positions, so after a crash the ledger has all of a batch or none of it.
 */
export class Ledger {
  private readonly writes = new Serial();
  private readonly clock: VersionClock;
  private failure: ChatbeamError | undefined;

  private constructor(
    readonly database: Database,
    readonly layout: Layout,
    private readonly writer: DuckDBConnection,
    private readonly index: KeyIndex,
    private readonly erasedUsers: ErasedUsers,
    /** The highest committed version in each table. */
    private readonly versions: Map<string, number>,
    highestEver: number,
  ) {
    this.clock = new VersionClock(highestEver);
  }

  static async open(path: string, wanted: Wanted): Promise<Ledger> {
    const database = await openDatabase(path, 'write');
    try {
      const writer = await database.connect();
      const layout = await prepareStore(writer, path, wanted);
      // A cursor can be above every row, if the newest rows were erased.
      const names = [...layout.tables.map(({ name }) => name), 'sink_cursors'];
      const [found] = await rows(
        writer,
        `SELECT ${names.map((name) => `(SELECT max(version) FROM ${name})`).join(', ')}`,
      );
      const highest = found.map(Number);
      const versions = new Map(layout.tables.map(({ name }, index) => [name, highest[index]]));
      const index = await KeyIndex.open(await database.connect());
      const erased = await ErasedUsers.load(writer);
      return new Ledger(database, layout, writer, index, erased, versions, Math.max(...highest));
    } catch (error) {
      database.close();
      throw error;
    }
  }

  /** The highest committed version in a table, or in any. */
  version(table?: Table): number {
    return table ? this.versions.get(table.name)! : Math.max(...this.versions.values());
  }

  async position(source: string): Promise<string | undefined> {
    const found = await this.read('SELECT position FROM source_positions WHERE source = $1', source);
    return found[0]?.[0];
  }

  /** Begins the next batch. Commit it before beginning another. */
  draft(listener: DraftListener): Draft {
    return new Draft(this.layout.messages, this.index, this.erasedUsers, listener);
  }

  /** Adds counts to their stored totals, puts the new totals in the draft, and returns them. */
  async tally(draft: Draft, counts: ReadonlyMap<string, Tally>): Promise<Tally[]> {
    if (counts.size === 0) return [];
    let earliest = Infinity;
    for (const { windowStart } of counts.values()) earliest = Math.min(earliest, windowStart);
    const stored = await this.read(
      `SELECT "key", to_json({"count": "count", "scoreSum": score_sum}) FROM ${TALLIES.name}
       WHERE window_start >= epoch_ms(${earliest}) AND "key" IN (SELECT unnest(from_json($1, '["VARCHAR"]')))`,
      JSON.stringify([...counts.keys()]),
    );
    const totals = new Map(counts);
    for (const [key, json] of stored)
      totals.set(key, addTallies(counts.get(key)!, JSON.parse(json) as Tally));
    for (const [key, total] of totals) draft.tallies.set(key, total);
    return [...totals.values()];
  }

  /** Stores a draft. The next draft can begin at once, and already counts this one's messages as seen. */
  commit(draft: Draft): Promise<void> {
    const committed = this.write(async (added) => {
      if (draft.messages.size > 0) {
        await this.stage(draft.messages, added);
        const insert = `INSERT INTO ${draft.messages.table.name} BY NAME FROM ${STAGED}`;
        await this.writer.run([insert, ...count(STAGED, this.layout.windowSeconds, 1)].join(';\n'));
      }
      await this.put(DEAD_LETTERS, draft.deadLetters.values(), 'keep', added);
      await this.put(TALLIES, draft.tallies.values(), 'replace', added);
      for (const entry of draft.positions) {
        await this.writer.run('INSERT OR REPLACE INTO source_positions VALUES ($1, $2)', entry);
      }
    });
    this.index.remember(draft.keys, committed);
    return committed;
  }

  /** Deletes messages and keeps them out of later imports. Returns how many it found. */
  async erase(erasure: Erasure): Promise<number> {
    this.erasedUsers.add(erasure.users ?? []);
    const erased = this.write(() => erase(this.writer, this.layout, erasure));
    this.index.remember(new Map(erasure.keys?.map((key) => [key, keyHash(key)])), erased);
    return erased;
  }

  async outbox(sink: string): Promise<Outbox> {
    return Outbox.open(sink, await this.database.connect());
  }

  /** Moves a sink's cursor, and records with it the rows that the sink refused. */
  async delivered(outbox: Outbox, table: Table, version: number, failures: DeliveryFailure[]): Promise<void> {
    await this.write(async (added) => {
      await this.put(DELIVERY_FAILURES, failures, 'replace', added);
      const cursor = [outbox.sink, table.name, BigInt(version)];
      await this.writer.run('INSERT OR REPLACE INTO sink_cursors VALUES ($1, $2, $3)', cursor);
    });
    outbox.moved(table, version);
  }

  async close(): Promise<void> {
    await this.writes.idle();
    this.database.close();
  }

  /** Reads text after every commit so far. */
  private read(sql: string, value: string): Promise<string[][]> {
    return this.writes.run(() => rows(this.writer, sql, [value]) as Promise<string[][]>);
  }

  /** One transaction. After one fails, all later ones do: their drafts assumed that it was stored. */
  private write<Result>(work: (added: Map<string, number>) => Promise<Result>): Promise<Result> {
    return this.writes.run(async () => {
      if (this.failure) throw this.failure;
      const added = new Map<string, number>();
      try {
        const result = await transaction(this.writer, () => work(added));
        for (const [table, version] of added) this.versions.set(table, version);
        return result;
      } catch (error) {
        throw (this.failure = new ChatbeamError(
          `Cannot write to ${this.database.path} (${describeError(error)}). ` +
            'What was committed is safe: mend that, and run again.',
          { cause: error },
        ));
      }
    });
  }

  private async stage<Element>(batch: RowBatch<Element>, added: Map<string, number>): Promise<void> {
    await batch.stage(this.writer, this.clock.take(batch.size));
    added.set(batch.table.name, this.clock.last);
  }

  /** Stores rows by key. Where a key is already stored, `existing` says what becomes of the stored row. */
  private async put<Element>(
    table: Table<Element>,
    elements: Iterable<Element>,
    existing: 'keep' | 'replace',
    added: Map<string, number>,
  ): Promise<void> {
    const batch = new RowBatch(table);
    for (const element of elements) batch.add(element, table.keyOf(element).toWellFormed());
    if (batch.size === 0) return;
    await this.stage(batch, added);
    const [loser, winner] = existing === 'keep' ? [STAGED, table.name] : [table.name, STAGED];
    await this.writer.run(
      `DELETE FROM ${loser} WHERE "key" IN (SELECT "key" FROM ${winner}); ` +
        `INSERT INTO ${table.name} BY NAME FROM ${STAGED}`,
    );
  }
}
