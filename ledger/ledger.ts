import type { DuckDBConnection } from '@duckdb/node-api';
import { ChatbeamError, describeError } from '../model/errors.js';
import { VersionClock } from '../model/rows.js';
import { Serial } from '../model/serial.js';
import {
  DEAD_LETTERS,
  DELIVERY_FAILURES,
  GAPS,
  MODERATION_EVENTS,
  STREAMS,
  TALLIES,
  type DeliveryFailure,
  type Layout,
  type Table,
} from '../model/tables.js';
import { addTallies, type Tally } from '../model/tally.js';
import type { ErasedUsers } from '../model/erased-users.js';
import { raiseAlerts } from './alerts.js';
import { count } from './counters.js';
import { openDatabase, rows, withRoom, type Database } from './database.js';
import { literal, valuesOf, widen } from './dialect.js';
import { Draft, type DraftListener } from './draft.js';
import { erase, letterSearch, loadErasedUsers, queueErasure, subjectsOf, writtenBy } from './erasures.js';
import { KeyIndex } from './key-index.js';
import { Outbox } from './outbox.js';
import { DROP_DELIVERED_ERASURES, PENDING_ERASURES, QUEUES } from './queues.js';
import { prepareStore, type Wanted } from './schema.js';
import { Script } from './script.js';

/** A transaction on its way. */
export interface Write {
  /** Resolves once DuckDB has all of it, or it has failed. From then on it needs nothing of this thread. */
  sent: Promise<void>;
  /** Resolves once it is durable. */
  done: Promise<void>;
}

/** Which of two rows with one key stays, where that is not the newer. */
const PRECEDENCE = new Map<Table, string>([
  // Storing one of these again changes nothing, so the outputs need not get it again.
  [DEAD_LETTERS, 'resolved_at IS NULL, version'],
  [MODERATION_EVENTS, 'version'],
  // A queue can deliver these out of order.
  [GAPS, 'ended_at IS NULL, version DESC'],
  [STREAMS, 'seen_at DESC, ended_at IS NULL, version DESC'],
]);

/**
 * The direct runner's store. One transaction commits a batch's messages, counters, alerts, dead letters
 * and source positions, so after a crash the ledger has all of a batch or none of it.
 */
export class Ledger {
  private readonly writes = new Serial();
  private readonly clock = new VersionClock();
  /** The highest committed version in each table. */
  private readonly versions = new Map<string, number>();
  private failure: ChatbeamError | undefined;
  /** The draft that has been begun and not committed. */
  private openDraft: Draft | undefined;

  private constructor(
    readonly database: Database,
    readonly layout: Layout,
    private readonly writer: DuckDBConnection,
    private readonly index: KeyIndex,
    readonly erasedUsers: ErasedUsers,
  ) {}

  static async open(path: string, wanted: Wanted): Promise<Ledger> {
    const database = await openDatabase(path, 'write');
    try {
      const writer = await database.connect();
      const layout = await prepareStore(writer, path, wanted);
      const index = await KeyIndex.open(database, wanted.searchAllBelow);
      const ledger = new Ledger(database, layout, writer, index, await loadErasedUsers(writer));
      // A cursor can be above every row, if the newest rows were erased.
      await ledger.readVersions([...layout.tables, ...QUEUES, { name: 'sink_cursors' }]);
      return ledger;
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
    return (
      await this.read(`SELECT position FROM source_positions WHERE source = ${literal(source)}`)
    )[0]?.[0];
  }

  /** Begins the next batch. Commit it before beginning another. */
  draft(listener: DraftListener): Draft {
    return (this.openDraft = new Draft(this.layout, this.index, this.erasedUsers, listener));
  }

  /** Adds counts to their stored totals, puts the new totals in the draft, and returns them. */
  async tally(draft: Draft, counts: ReadonlyMap<string, Tally>): Promise<Tally[]> {
    if (counts.size === 0) return [];
    let earliest = Infinity;
    for (const { windowStart } of counts.values()) earliest = Math.min(earliest, windowStart);
    const stored = await this.read(
      `SELECT "key", to_json({"count": "count", "scoreSum": score_sum}) FROM ${TALLIES.name}
       WHERE window_start >= epoch_ms(${Math.floor(earliest)}) AND "key" IN (${valuesOf([...counts.keys()])})`,
    );
    const totals = new Map(counts);
    for (const [key, json] of stored)
      totals.set(key, addTallies(counts.get(key)!, JSON.parse(json) as Tally));
    for (const total of totals.values()) draft.addRow(TALLIES, total);
    return [...totals.values()];
  }

  /** Stores a draft. The next draft can begin at once, and already counts this one's messages as seen. */
  commit(draft: Draft): Write {
    this.openDraft = undefined;
    for (const { users = [], ifStored } of draft.erasures) if (!ifStored) this.erasedUsers.add(users);
    const { messages, alertReach } = draft;
    messages.pack();
    const write = this.write(async (script) => {
      const erasure = await subjectsOf(this.writer, draft);
      this.erasedUsers.add(erasure.users);
      this.index.erased(draft.keys, erasure.keys);
      if (erasure.users.length > 0) draft.removeDeadLetters(letterSearch(erasure.users).matches);
      const staged = messages.size > 0 ? await script.stageNarrow(messages) : undefined;
      const empty = messages.emptyColumns();
      if (staged) {
        const counting = count(staged, this.layout.windowSeconds, 1, empty);
        script.add(`INSERT INTO ${messages.table.name} BY NAME FROM ${staged}`, ...counting);
      }
      for (const [table, elements] of draft.rows) {
        await script.put(table, elements, PRECEDENCE.get(table));
      }
      await queueErasure(script, erasure);
      if (staged && alertReach) {
        raiseAlerts(script, widen(staged, empty.values()), alertReach, draft.announceAfter);
      }
      await erase(script, this.layout, erasure);
      for (const entry of draft.positions) {
        script.add(`INSERT OR REPLACE INTO source_positions VALUES (${entry.map(literal).join(', ')})`);
      }
    });
    this.index.remember(draft.keys, write.done);
    return write;
  }

  /** Erases users now, even while a batch is on its way, and returns how many messages they had. */
  async forget(users: string[]): Promise<number> {
    this.erasedUsers.add(users);
    // It may have taken their messages already.
    this.openDraft?.apply({ erase: { users } });
    let messages = 0;
    await this.write(async (script) => {
      messages = Number(
        await rows(this.writer, `SELECT count(*) FROM message_rows WHERE ${writtenBy(users)}`),
      );
      await queueErasure(script, { users, keys: [] });
      await erase(script, this.layout, { users });
    }).done;
    return messages;
  }

  /** Moves the log into the file, and frees the space of deleted rows. False if a query is in the way. */
  checkpoint(): Promise<boolean> {
    return this.read('CHECKPOINT').then(
      () => true,
      () => false,
    );
  }

  outbox(sink: string): Promise<Outbox> {
    return Outbox.open(sink, this.database);
  }

  /** Moves a sink's cursor, and records with it the rows that the sink refused. */
  async delivered(
    outbox: Outbox,
    table: Table,
    version: number,
    failures: DeliveryFailure[] = [],
  ): Promise<void> {
    await this.write(async (script) => {
      await script.put(DELIVERY_FAILURES, failures);
      script.add(
        `INSERT OR REPLACE INTO sink_cursors VALUES (${literal(outbox.sink)}, '${table.name}', ${version})`,
      );
      if (table === PENDING_ERASURES) script.add(DROP_DELIVERED_ERASURES);
    }).done;
    outbox.moved(table, version);
  }

  /** Queues a transaction. After one fails, all later ones do: their drafts assumed that it was stored. */
  write(build: (script: Script) => void | Promise<void>): Write {
    let onSent!: () => void;
    const sent = new Promise<void>((resolve) => (onSent = resolve));
    const done = this.writes.run(async () => {
      try {
        if (this.failure) throw this.failure;
        const script = await withRoom(this.database, async () => {
          const attempt = new Script(this.writer, this.clock);
          await build(attempt);
          const running = attempt.run();
          onSent();
          await running;
          return attempt;
        });
        for (const [table, version] of script.versions) this.versions.set(table, version);
        await withRoom(this.database, () => this.readVersions(script.numberedInSql));
      } catch (error) {
        onSent();
        throw (this.failure ??= new ChatbeamError(
          `Cannot write to ${this.database.path} (${describeError(error)}). ` +
            'What was committed is safe: mend that, and run again.',
          { cause: error },
        ));
      }
    });
    return { sent, done };
  }

  async close(): Promise<void> {
    await this.writes.idle();
    this.database.close();
  }

  /** Reads text after every commit so far. */
  read(sql: string): Promise<string[][]> {
    return this.inTurn((writer) => withRoom(this.database, () => rows(writer, sql) as Promise<string[][]>));
  }

  /** Lends out the writer's connection between two commits. */
  inTurn<Result>(use: (writer: DuckDBConnection) => Promise<Result>): Promise<Result> {
    return this.writes.run(() => use(this.writer));
  }

  private async readVersions(tables: readonly { name: string }[]): Promise<void> {
    if (tables.length === 0) return;
    const highest = tables.map(({ name }) => `(SELECT max(version) FROM ${name})`);
    const [found] = await rows(this.writer, `SELECT ${highest.join(', ')}`);
    for (const [at, { name }] of tables.entries()) {
      this.versions.set(name, Math.max(Number(found[at]), this.versions.get(name) ?? 0));
      this.clock.last = Math.max(this.clock.last, Number(found[at]));
    }
  }
}
