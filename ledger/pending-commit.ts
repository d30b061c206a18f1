import type { Effect, ErasureRequest, ModerationEvent } from '../model/events.js';
import { hasIdentity, messageKey, type Message } from '../model/message.js';
import { Rejected, rejectElement, type DeadLetter } from '../model/outcome.js';
import { CellError, toRow } from '../model/rows.js';
import { DEAD_LETTERS, MODERATION_EVENTS, type Layout, type Table } from '../model/tables.js';
import type { ErasedUsers } from '../model/erased-users.js';
import { isErased } from '../model/erasure.js';
import {
  tableRow,
  tombstone,
  userTables,
  type Interval,
  type TableRow,
  type UserTable,
} from '../model/user-tables.js';
import { BatchTags } from './batch-tags.js';
import { Drops } from './drops.js';
import { BatchKeys, type KeyIndex } from './key-index.js';
import { BatchRoutes, routedTables, type LetterRoute } from './routes.js';
import { RowBatch } from './row-batch.js';
import { SIDE_TAGS } from './side-tags.js';

/** Told of each message that a batch leaves out. */
export interface DropListener {
  duplicate(): void;
  erased(): void;
  /** It was stored and counted once, and retention has dropped it since. */
  pastRetention(): void;
  rejected(letter: DeadLetter): void;
}

/** Everything that one batch does to the ledger, gathered for one transaction. */
export class PendingCommit {
  readonly messages: RowBatch<Message>;
  /** Set if the ledger routes. Each of `messages` then has its route in the field `_route`. */
  readonly routes: BatchRoutes | undefined;
  readonly sideTags = new RowBatch(SIDE_TAGS);
  readonly keys = new BatchKeys();
  readonly drops = new Drops();
  /** Rows for the other tables. Of two with one key, the later counts. */
  readonly rows = new Map<Table<unknown>, unknown[]>();
  readonly erasures: ErasureRequest[] = [];
  /** Where each source resumes. */
  readonly positions = new Map<string, string>();
  /** The alert tags of `messages` and `sideTags`. */
  readonly tags = new BatchTags();
  /** New alerts whose windows end after this time are announced. */
  announceAfter = Infinity;
  /** For each key, the last call of `unseen` that met it. */
  private readonly metIn: number[] = [];
  private calls = 0;
  /** Whether it left out a message without entering its key. */
  private hasRefused = false;
  /** For each key, the alert tags that it is stored with. */
  private readonly storedTags = new Map<number, readonly string[]>();

  constructor(
    private readonly layout: Layout,
    readonly index: KeyIndex,
    private readonly keptOut: ErasedUsers,
    private readonly listener: DropListener,
    routeOf?: LetterRoute,
  ) {
    this.messages = new RowBatch(routeOf ? routedTables(layout).messages : layout.messages);
    this.routes = routeOf && new BatchRoutes(layout, routeOf);
  }

  /**
   * The first copy of each message that the ledger neither has nor has erased. If they go on to be `counted` by a
   * grouping or a stateful step, they pass only once, whether or not they are ever stored.
   */
  async unseen(messages: readonly Message[], { counted = false } = {}): Promise<Message[]> {
    const call = ++this.calls;
    const firsts: Message[] = [];
    const entries: number[] = [];
    for (const message of messages) {
      const entry = this.entryOf(message);
      if (entry < 0) {
        this.hasRefused = true;
        continue;
      }
      if (this.metIn[entry] === call) {
        if (this.drops.isNews(entry)) this.listener.duplicate();
        continue;
      }
      this.metIn[entry] = call;
      firsts.push(message);
      entries.push(entry);
    }
    const { statuses } = this.keys;
    const unknown = entries.filter((entry) => statuses[entry] === 'unknown');
    if (unknown.length > 0) await this.index.lookUp(this.keys, unknown, firsts);
    return firsts.filter(({ ts }, at) => {
      if (!this.isNew(entries[at], counted)) return false;
      if (counted) this.keys.counted.set(entries[at], ts);
      return true;
    });
  }

  /** Adds messages. Any that no `dedup` has looked up is looked up here, so no pipeline stores one twice. */
  async addMessages(messages: readonly Message[]): Promise<void> {
    const unchecked = messages.filter((message) => !this.addIfKnown(message));
    for (const message of await this.unseen(unchecked)) this.addIfKnown(message);
  }

  /** Adds the other versions of a message, each with its route, if this batch stores the message. */
  addVersions(message: Message, versions: readonly Message[]): void {
    if (this.keys.statuses[this.enter(message)] !== 'added') return;
    for (const version of versions) {
      if (!this.keptOut.wrote(version)) this.routes!.addVersion(this.keptOut.untag(version));
    }
  }

  /** Has the alert tags of some messages counted, whether or not they are stored. Call it after `addMessages`. */
  async addSideTags(messages: readonly Message[]): Promise<void> {
    const tagged = new Map<number, Message>();
    for (const message of messages) {
      if (!hasIdentity(message) || !isTagged(message) || this.keptOut.wrote(message)) continue;
      const entry = this.enter(message);
      const alertTags = [...new Set([...(tagged.get(entry)?.alertTags ?? []), ...message.alertTags])];
      tagged.set(entry, this.keptOut.untag({ ...message, alertTags }));
    }
    const { statuses } = this.keys;
    const unknown = [...tagged.keys()].filter((entry) => statuses[entry] === 'unknown');
    if (unknown.length > 0) await this.index.lookUp(this.keys, unknown, [...tagged.values()]);
    for (const [entry, message] of tagged) {
      if (['stored', 'erased', 'dropped'].includes(statuses[entry])) continue;
      if (message.alertTags.every((tag) => this.storedTags.get(entry)?.includes(tag))) continue;
      try {
        this.sideTags.add(message, this.keys.key(entry).toWellFormed());
        this.tags.add(message);
      } catch (error) {
        this.addDeadLetter(misfit(message, error));
      }
    }
  }

  /** Whether the ledger has, or gets with this batch, every message that the batch has met. */
  get storesAll(): boolean {
    return (
      !this.hasRefused && this.keys.statuses.every((status) => status === 'added' || status === 'stored')
    );
  }

  addDeadLetter(letter: DeadLetter, route?: string): void {
    if (this.keptOut.wroteLetter(letter)) return;
    this.addRow(DEAD_LETTERS, letter);
    this.routes?.addLetter(letter, route);
  }

  /** Drops the letters of users who have been erased since the letters were added. */
  dropErasedLetters(): void {
    const letters = (this.rows.get(DEAD_LETTERS) ?? []) as DeadLetter[];
    this.rows.set(
      DEAD_LETTERS,
      letters.filter((letter) => !this.keptOut.wroteLetter(letter)),
    );
  }

  /** The same for the rows of users' tables. */
  dropErasedRows(): void {
    for (const table of userTables(this.layout)) {
      const rows = (this.rows.get(table as Table<unknown>) ?? []) as TableRow[];
      this.rows.delete(table as Table<unknown>);
      for (const row of rows) if (!this.addTableRow(table, row)) this.retractRow(table, table.keyOf(row));
    }
  }

  addRow<Element>(table: Table<Element>, element: Element): void {
    const rows = this.rows.get(table as Table<unknown>);
    if (rows) rows.push(element);
    else this.rows.set(table as Table<unknown>, [element]);
  }

  /** Stores an element in a user's table, and returns its row's key. One that does not fit is a dead letter. */
  putRow(table: UserTable, element: unknown, window?: Interval): string | undefined {
    const row = tableRow(table, element, window);
    if (row instanceof Rejected) {
      this.addDeadLetter(row.letter);
      this.listener.rejected(row.letter);
      return undefined;
    }
    const key = table.keyOf(row);
    if (this.addTableRow(table, row)) return key;
    // An earlier version may name somebody else, and no longer holds.
    this.retractRow(table, key);
    return undefined;
  }

  /** Hides the row that `putRow` gave this key, in the ledger and in every output. */
  retractRow(table: UserTable, key: string): void {
    this.addTableRow(table, tombstone(table, key));
  }

  /** Returns false if the row names an erased user. */
  private addTableRow(table: UserTable, row: TableRow): boolean {
    if (!this.keptOut.isEmpty && isErased(this.keptOut, table, toRow(table, row, 0))) return false;
    this.addRow(this.layout.tables.find(({ name }) => name === table.name) as UserTable, row);
    return true;
  }

  /** Erasures apply after the batch's messages are stored, so they cover those too. */
  apply(effect: Effect): void {
    if ('erase' in effect) {
      this.erasures.push(effect.erase);
      if (!effect.erase.ifStored) for (const key of effect.erase.keys ?? []) this.keys.erased.add(key);
      return;
    }
    const table = this.layout.tables.find(({ name }) => name === effect.table) as Table<unknown>;
    if (table === MODERATION_EVENTS && this.keptOut.wrote(effect.element as ModerationEvent)) return;
    try {
      toRow(table, effect.element, 0);
      if (table === DEAD_LETTERS) this.addDeadLetter(effect.element as DeadLetter);
      else this.addRow(table, effect.element);
    } catch (error) {
      this.addDeadLetter(misfit(effect.element, error));
    }
  }

  /** A message's entry in `keys`, or -1 if it cannot be stored, and has been reported. */
  private entryOf(message: Message): number {
    if (!hasIdentity(message)) {
      this.reject(
        message,
        new CellError('a message needs an id, and its id, platform and channel must be strings'),
      );
      return -1;
    }
    if (this.keptOut.wrote(message)) {
      if (this.drops.isNews(messageKey(message))) this.listener.erased();
      return -1;
    }
    return this.enter(message);
  }

  private enter(message: Message): number {
    const entry = this.keys.entryOf(message);
    if (entry === this.metIn.length) {
      this.metIn.push(0);
      this.keys.statuses.push('unknown');
    }
    return entry;
  }

  /** Whether a key that has been looked up is free. If not, its message is reported. */
  private isNew(entry: number, toCount = false): boolean {
    const status = this.keys.statuses[entry];
    if (status === 'new' || (status === 'counted' && !toCount)) return true;
    if (!this.drops.isNews(entry)) return false;
    if (status === 'erased') this.listener.erased();
    else if (status === 'dropped') this.listener.pastRetention();
    else this.listener.duplicate();
    return false;
  }

  /** Returns false if the message has yet to be looked up. */
  private addIfKnown(message: Message): boolean {
    const entry = this.entryOf(message);
    if (entry < 0) return true;
    if (this.keys.statuses[entry] === 'unknown') return false;
    if (!this.isNew(entry)) return true;
    const hasTags = isTagged(message);
    try {
      this.messages.add(hasTags ? this.keptOut.untag(message) : message, this.keys.hashes[entry]);
    } catch (error) {
      this.reject(message, error);
      return true;
    }
    this.keys.statuses[entry] = 'added';
    if (!hasTags) return true;
    this.storedTags.set(entry, message.alertTags);
    this.tags.add(message);
    return true;
  }

  private reject(element: unknown, error: unknown): void {
    const letter = misfit(element, error);
    this.addDeadLetter(letter);
    this.listener.rejected(letter);
  }
}

function isTagged({ alertTags }: Message): boolean {
  return alertTags?.length > 0 && alertTags.every?.((tag) => typeof tag === 'string');
}

function misfit(element: unknown, error: unknown): DeadLetter {
  if (!(error instanceof CellError)) throw error;
  return rejectElement('write', element, 'does not fit the table', error.message).letter;
}
