import { hasIdentity, messageKey, type Message } from '../../model/message.js';
import { rejectElement, type DeadLetter } from '../../model/outcome.js';
import { CellError } from '../../model/rows.js';
import { DEAD_LETTERS, type Table } from '../../model/tables.js';
import type { Tally } from '../../model/tally.js';
import type { ErasedUsers } from './erasures.js';
import { keyHash } from './key-filter.js';
import type { Candidate, KeyIndex } from './key-index.js';
import { RowBatch } from './row-batch.js';

/** Told of each record that a draft leaves out. */
export interface DraftListener {
  duplicate(): void;
  erased(): void;
  rejected(letter: DeadLetter): void;
}

/** Everything that one batch adds to the ledger, gathered for one transaction. */
export class Draft {
  readonly messages: RowBatch<Message>;
  /** The keys of `messages`, with their hashes. */
  readonly keys = new Map<string, number>();
  readonly deadLetters = new Map<string, DeadLetter>();
  /** New totals, by key. */
  readonly tallies = new Map<string, Tally>();
  /** Where each source resumes. */
  readonly positions = new Map<string, string>();
  /** Keys that were looked up for this draft and are new. */
  private readonly cleared = new Map<string, number>();

  constructor(
    table: Table<Message>,
    private readonly index: KeyIndex,
    private readonly erasedUsers: ErasedUsers,
    private readonly listener: DraftListener,
  ) {
    this.messages = new RowBatch(table);
  }

  /** The first copy of each message that the ledger neither has nor has erased. */
  async unseen(messages: readonly Message[]): Promise<Message[]> {
    const keys = new Set<string>();
    const candidates: Candidate[] = [];
    for (const message of messages) {
      const key = this.keyOf(message);
      if (key === undefined) continue;
      if (this.erasedUsers.wrote(message)) this.listener.erased();
      else if (keys.size === keys.add(key).size) this.listener.duplicate();
      else candidates.push({ message, key, hash: keyHash(key) });
    }
    const known = candidates.length > 0 ? await this.index.find(candidates) : undefined;
    const fresh: Message[] = [];
    for (const { message, key, hash } of candidates) {
      const verdict = known?.get(key);
      if (verdict === 'stored') this.listener.duplicate();
      else if (verdict === 'erased') this.listener.erased();
      else {
        this.cleared.set(key, hash);
        fresh.push(message);
      }
    }
    return fresh;
  }

  /** Adds messages. Any that no `dedup` has looked up is looked up here, so no pipeline stores one twice. */
  async addMessages(messages: readonly Message[]): Promise<void> {
    const unchecked = messages.filter((message) => !this.addIfCleared(message));
    for (const message of await this.unseen(unchecked)) this.addIfCleared(message);
  }

  addDeadLetter(letter: DeadLetter): void {
    this.deadLetters.set(DEAD_LETTERS.keyOf(letter), letter);
  }

  /** Returns false if the message has yet to be looked up. */
  private addIfCleared(message: Message): boolean {
    const key = this.keyOf(message);
    if (key === undefined) return true;
    const hash = this.cleared.get(key);
    if (hash === undefined) return false;
    if (this.keys.has(key)) {
      this.listener.duplicate();
      return true;
    }
    try {
      this.messages.add(message, hash);
      this.keys.set(key, hash);
    } catch (error) {
      if (!(error instanceof CellError)) throw error;
      this.reject(message, error.message);
    }
    return true;
  }

  private keyOf(message: Message): string | undefined {
    if (hasIdentity(message)) return messageKey(message);
    this.reject(message, 'a message needs an id, and its id, platform and channel must be strings');
    return undefined;
  }

  private reject(element: unknown, detail: string): void {
    const { letter } = rejectElement('write', element, 'does not fit the table', detail);
    this.addDeadLetter(letter);
    this.listener.rejected(letter);
  }
}
