import { sleep } from '../model/backoff.js';
import { describeError } from '../model/errors.js';
import type { User } from '../model/events.js';
import { LAST_TIME, NONE, type Message } from '../model/message.js';
import { fromRow } from '../model/rows.js';
import { Serial } from '../model/serial.js';
import {
  DEAD_LETTERS,
  GAPS,
  MODERATION_EVENTS,
  STREAMS,
  TALLIES,
  type Layout,
  type Row,
  type Table,
} from '../model/tables.js';
import { addTallies, type Tally } from '../model/tally.js';
import type { ErasedUsers } from '../model/erased-users.js';
import { userTables } from '../model/user-tables.js';
import { raiseAlerts } from './alerts.js';
import { limitCache } from './cache-limit.js';
import type { Request } from './control/protocol.js';
import { serveControl } from './control/server.js';
import { count } from './counters.js';
import { IN_MEMORY, openDatabase, retryWhileLocked } from './database.js';
import { literal, valuesOf, widen } from './dialect.js';
import { PendingCommit, type DropListener } from './pending-commit.js';
import { countErased, erase, loadErasedUsers, queueErasure, subjectsOf } from './erasures.js';
import { startHousekeeping, type HousekeepingOptions } from './housekeeping.js';
import { KeyIndex } from './key-index.js';
import { dropOutputs, Outbox, outputsPendingErasure, rowsBetween } from './outbox.js';
import { overview, type Overview } from './overview.js';
import { queryObjects, runQuery } from './query.js';
import { QUEUES } from './queues.js';
import { HORIZON } from './retention.js';
import { rewriteMessages } from './rewrite.js';
import {
  addRouting,
  readRouting,
  VERSIONS,
  type LetterRoute,
  type Routing,
  type RunRouting,
} from './routes.js';
import { newTags, SIDE_TAGS } from './side-tags.js';
import { prepareSchema, type LedgerOptions } from './schema.js';
import { markStateStale } from './state-erasure.js';
import { KeyedState } from './state.js';
import { clearTables, markStale } from './user-tables.js';
import { Writer, type Write } from './writer.js';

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
 * The direct runner's state, in one DuckDB file. One transaction commits a batch's messages, counters, alerts,
 * dead letters and source positions, so after a crash the ledger has all of a batch or none of it.
 */
export class Ledger {
  /** How each of a run's steps reads its rules again. */
  readonly ruleReaders: (() => Promise<void>)[] = [];
  private readonly revisions = new Serial();
  /** The batch that has been begun and not committed. */
  private openBatch: PendingCommit | undefined;
  private stopServing: (() => Promise<void>) | undefined;

  private constructor(
    private readonly writer: Writer,
    readonly layout: Layout,
    private readonly index: KeyIndex,
    private readonly erasedUsers: ErasedUsers,
    /** The state of groupings and stateful steps. Its changes commit with the open batch. */
    readonly state: KeyedState,
  ) {}

  /** Creates or extends the ledger, and locks its file. It waits a few seconds for another process's lock. */
  static async open(path: string, options: LedgerOptions): Promise<Ledger> {
    const database = await retryWhileLocked(() => openDatabase(path, 'write'));
    try {
      const connection = await database.connect();
      const layout = await prepareSchema(connection, path, options);
      const index = await KeyIndex.open(database, options);
      const writer = new Writer(database, layout, connection);
      // A cursor can be above every row, if the newest rows were erased.
      await writer.loadVersions([...layout.tables, ...QUEUES, { name: 'sink_cursors' }]);
      const state = await KeyedState.open(database, connection);
      return new Ledger(writer, layout, index, await loadErasedUsers(connection), state);
    } catch (error) {
      database.close();
      throw error;
    }
  }

  /** Until `close`, answers the queries of other processes, and hands their other requests to `change`. */
  async serve<Change extends Request>(
    change: (request: Change, signal: AbortSignal) => Promise<unknown>,
    warn: (message: string) => void,
  ): Promise<void> {
    const { database } = this.writer;
    if (database.path === IN_MEMORY) return;
    try {
      this.stopServing = await serveControl(database.path, async function* (request, signal) {
        if (request.command === 'query') yield* runQuery(database, request.sql as string, signal);
        else yield await change(request as Change, signal);
      });
    } catch (error) {
      warn(`Queries cannot reach the ledger during this run: ${describeError(error)}.`);
    }
  }

  /** The highest committed version in a table, or in any. */
  version(table?: Table): number {
    return this.writer.version(table);
  }

  /** Runs a query on the views, or an edit of the rule tables. The result must be small. */
  query(sql: string): Promise<Record<string, unknown>[]> {
    return queryObjects(this.writer.database, sql);
  }

  async position(source: string): Promise<string | undefined> {
    return (
      await this.writer.read(`SELECT position FROM source_positions WHERE source = ${literal(source)}`)
    )[0]?.[0];
  }

  /** What the ledger remembers of which outputs get what, after adding a run's routing if there is one. */
  routing(run?: RunRouting): Promise<Routing> {
    return run ? addRouting(this.writer, run) : readRouting(this.writer);
  }

  /** Whether some output was given a version of a message that differs from the one in the view. */
  async hasVersions(): Promise<boolean> {
    return (await this.writer.read(`SELECT 1 FROM ${VERSIONS} LIMIT 1`)).length > 0;
  }

  /** Begins the next batch. Commit it before beginning another. A run gives `routeOf` if the ledger routes. */
  begin(listener: DropListener, routeOf?: LetterRoute): PendingCommit {
    return (this.openBatch = new PendingCommit(this.layout, this.index, this.erasedUsers, listener, routeOf));
  }

  /** Adds counts to their stored totals, puts the new totals in the batch, and returns them. */
  async tally(batch: PendingCommit, counts: ReadonlyMap<string, Tally>): Promise<Tally[]> {
    if (counts.size === 0) return [];
    let earliest = Infinity;
    for (const { windowStart } of counts.values()) earliest = Math.min(earliest, windowStart);
    const stored = await this.writer.read(
      `SELECT "key", to_json({"count": "count", "scoreSum": score_sum}) FROM ${TALLIES.name}
       WHERE window_start >= epoch_ms(${Math.floor(earliest)}) AND "key" IN (${valuesOf([...counts.keys()])})`,
    );
    const totals = new Map(counts);
    for (const [key, json] of stored)
      totals.set(key, addTallies(counts.get(key)!, JSON.parse(json) as Tally));
    for (const total of totals.values()) batch.addRow(TALLIES, total);
    return [...totals.values()];
  }

  /** Stores a batch. The next batch can begin at once, and already counts this one's messages as seen. */
  commit(batch: PendingCommit): Write {
    this.openBatch = undefined;
    for (const { users = [], ifStored } of batch.erasures) if (!ifStored) this.erasedUsers.add(users);
    const { messages, tags } = batch;
    messages.pack();
    const changes = this.state.seal();
    const counted = batch.keys.packCounted();
    const write = this.writer.write(async (script) => {
      await changes.addTo(script);
      if (counted) {
        const keys = await script.stageColumns(counted);
        script.add(`INSERT INTO counted_keys SELECT key_hash, key_check, epoch_ms(ts) FROM (${keys})`);
      }
      const erasure = await subjectsOf(script.connection, batch);
      this.erasedUsers.add(erasure.users);
      this.index.erased(batch.keys, erasure.keys);
      if (erasure.users.length > 0) {
        batch.dropErasedLetters();
        batch.dropErasedRows();
      }
      const staged = messages.size > 0 ? await script.stageNarrow(messages) : undefined;
      const empty = messages.emptyColumns();
      if (staged) {
        const counting = count(staged, this.layout.windowSeconds, 1, empty);
        script.add(`INSERT INTO ${messages.table.name} BY NAME FROM ${staged}`, ...counting);
      }
      for (const [table, elements] of batch.rows) {
        await script.put(table, elements, PRECEDENCE.get(table));
      }
      const stored = staged && widen(staged, empty.values());
      await batch.routes?.addTo(script, stored);
      await queueErasure(script, erasure);
      if (tags.size > 0) {
        const isPlain = batch.sideTags.size === 0 && !(await script.hasRows(SIDE_TAGS.name));
        const tagged = isPlain ? stored! : await newTags(script, batch.sideTags, stored, tags.reach);
        await raiseAlerts(script, tagged, tags, batch.announceAfter);
      }
      await erase(script, this.layout, erasure);
      for (const entry of batch.positions) {
        script.add(`INSERT OR REPLACE INTO source_positions VALUES (${entry.map(literal).join(', ')})`);
      }
    });
    this.index.remember(batch.keys, write.done);
    changes.keepUntil(write.done);
    return write;
  }

  /** Erases users now, even while a batch is on its way. */
  forget(users: User[]): Promise<void> {
    this.erasedUsers.add(users);
    // The open batch may already hold these users' messages, so erase them there too.
    this.openBatch?.apply({ erase: { users } });
    return this.writer.write(async (script) => {
      await queueErasure(script, { users, keys: [] });
      await erase(script, this.layout, { users });
    }).done;
  }

  /** Whether it has ever stored or counted a message. */
  get hasMessages(): boolean {
    return !this.index.isEmpty;
  }

  /** Whether a message is likely to be a duplicate, in a ledger so large that confirming it is slow. */
  isCostlyDuplicate(message: Message): boolean {
    return this.index.isCostly(message);
  }

  /** A number that rises whenever a message is erased, or dropped by retention. */
  async removals(): Promise<number> {
    return Number(
      await this.writer.read('SELECT (SELECT count(*) FROM erasures) + (SELECT count(*) FROM dropped_keys)'),
    );
  }

  /** Deletes all state, and leaves one note. Returns how many messages had been counted and not stored. */
  async clearState(note: string): Promise<number> {
    const unstored = Number(await this.writer.read('SELECT count(*) FROM counted_keys'));
    this.state.clear();
    this.state.updateNote(note, {});
    const changes = this.state.seal();
    const { done } = this.writer.write(async (script) => {
      await changes.addTo(script);
      script.add('DELETE FROM counted_keys');
    });
    changes.keepUntil(done);
    await done;
    return unstored;
  }

  /** The stored messages in order of time, in pages of about `size`. */
  async *messagesByTime(size: number): AsyncGenerator<Message[]> {
    const starts = await this.writer.read(
      `SELECT DISTINCT epoch_ms(ts) FROM message_rows QUALIFY row_number() OVER (ORDER BY ts) % ${size} = 0 ORDER BY 1`,
    );
    const bounds = [0, ...starts.map(Number), LAST_TIME + 1];
    for (let at = 1; at < bounds.length; at++) {
      const page: Message[] = [];
      for await (const messages of this.messages({ from: bounds[at - 1], to: bounds[at] }))
        page.push(...messages);
      yield page.sort((a, b) => a.ts - b.ts);
    }
  }

  private async *messages(period: { from: number; to: number }): AsyncGenerator<Message[]> {
    const { messages: table } = this.layout;
    for await (const rows of this.rows(table, period))
      yield rows.map((row) => ({ ...fromRow(table, row), timeAssumed: false, emoteRanges: NONE }));
  }

  /** Retracts every row of the users' tables with these names, so that they can be computed again. */
  clearTables(names: readonly string[]): Promise<void> {
    return this.writer.write((script) => clearTables(script, this.layout, names)).done;
  }

  /** Notes that users' tables and state lack messages that are stored without passing through their pipelines. */
  markTablesStale(): Promise<void> {
    return this.writer.write((script) => {
      markStale(script, userTables(this.layout));
      markStateStale(script);
    }).done;
  }

  /** How many rows `forget` would take from each view. */
  countErased(users: User[]): Promise<Record<string, number>> {
    return this.writer.betweenCommits((connection) => countErased(connection, this.layout, users));
  }

  /** Moves the log into the file, and frees the space of deleted rows. False if a query is in the way. */
  checkpoint(): Promise<boolean> {
    return this.writer.read('CHECKPOINT').then(
      () => true,
      () => false,
    );
  }

  outbox(sink: string): Promise<Outbox> {
    return Outbox.open(sink, this.writer);
  }

  /** Deletes the cursors of some outputs, so that erasures and retention no longer wait for them. */
  dropOutputs(names: readonly string[]): Promise<void> {
    return dropOutputs(this.writer, names);
  }

  /** The outputs that have yet to get an erasure of users, of those up to `version`. */
  outputsPendingErasure(version = this.version()): Promise<string[]> {
    return outputsPendingErasure(this.writer, version);
  }

  /** Pages of a table's rows in a period, as they are now. Resolved dead letters are left out. */
  rows(table: Table, period: { from: number; to: number }): AsyncIterable<Row[]> {
    return rowsBetween(this.writer, table, period);
  }

  /** Replaces stored messages with new versions. A message that was erased since it was read stays erased. */
  rewrite(messages: readonly Message[]): Promise<void> {
    return rewriteMessages(this.writer, this.erasedUsers, messages);
  }

  /** Rewrites each message of a period for which `change` gives another object, and returns how many there were. */
  revise(
    period: { from: number; to: number },
    change: (messages: Message[]) => Promise<Message[]>,
  ): Promise<number> {
    return this.revisions.run(async () => {
      let count = 0;
      for await (const messages of this.messages(period)) {
        const changed = (await change(messages)).filter((message, at) => message !== messages[at]);
        await this.rewrite(changed);
        count += changed.length;
      }
      return count;
    });
  }

  /** Has a run read its rules again. Once this resolves, every message that the old rules saw is stored. */
  async reloadRules(signal: AbortSignal): Promise<void> {
    await Promise.all(this.ruleReaders.map((reload) => reload()));
    const batch = this.openBatch;
    while (batch && batch === this.openBatch && !signal.aborted) await sleep(20);
    await this.writer.read('SELECT 1');
  }

  /** Retention has dropped messages from before this time, in epoch milliseconds. Zero if it has dropped none. */
  async horizon(): Promise<number> {
    return Number(await this.writer.read(`SELECT ${HORIZON}`));
  }

  /** What stands out in the messages whose version is above `version`. */
  overview(version: number, time: number): Promise<Overview> {
    return this.writer.betweenCommits((connection) => overview(connection, version, time));
  }

  /** Applies retention and compacts counters, now and every hour. Returns a function that stops it. */
  startHousekeeping(options: HousekeepingOptions): Promise<() => Promise<void>> {
    return startHousekeeping(this.writer, options);
  }

  /** Keeps a long run's memory level. Returns a function that stops it. */
  limitCache(): Promise<() => Promise<void>> {
    return limitCache(this.writer);
  }

  async close(): Promise<void> {
    await this.stopServing?.();
    await this.index.close();
    await this.writer.close();
  }
}
