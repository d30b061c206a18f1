import type { DuckDBConnection } from '@duckdb/node-api';
import { hasIdentity, LAST_TIME, type Message } from '../model/message.js';
import { erasureHash } from '../model/erased-users.js';
import { rows, retryWithMoreMemory, type Database } from './database.js';
import { MESSAGE_KEY } from './dialect.js';
import { keyHash, KeySet, messageHash } from './key-set.js';
import { DAY, EVER_STORED, KnownHashes, within } from './known-hashes.js';
import { packIntegers, type PackedColumn } from './pack.js';
import { droppedMark, keyCheck } from './retention.js';

/** While a ledger has fewer messages, a lookup covers all of them, whatever their times. */
const SEARCH_ALL_BELOW = 10_000_000;

/** While a ledger has fewer messages, a scan of their keys is a small part of a batch's cost. */
const SCAN_IS_CHEAP_BELOW = 1_000_000;

/**
 * What is known of a key. `added` means that this batch stores it, `dropped` that retention took it, and `counted`
 * that a grouping or a stateful step has had its message, which was not stored.
 */
export type Status = 'unknown' | 'new' | 'added' | 'stored' | 'erased' | 'dropped' | 'counted';

/** The sizes, in messages, at which a ledger is searched differently. Tests lower them. */
export interface IndexLimits {
  /** From this size a lookup covers only the days around a message. */
  searchAllBelow?: number;
  /** From this size a lookup avoids scanning all that it covers. */
  scanIsCheapBelow?: number;
}

/** The keys that one batch has met. */
export class BatchKeys extends KeySet {
  readonly statuses: Status[] = [];
  /** The keys that the batch erases. */
  readonly erased = new Set<string>();
  /** The entries that the batch counts for the first time, with their messages' times. */
  readonly counted = new Map<number, number>();

  /** Keeps in `counted` only what the batch does not store, and returns that as the columns of `counted_keys`. */
  packCounted(): PackedColumn[] | undefined {
    for (const entry of this.counted.keys()) {
      if (this.statuses[entry] === 'new') this.statuses[entry] = 'counted';
      else this.counted.delete(entry);
    }
    if (this.counted.size === 0) return undefined;
    const entries = [...this.counted.keys()];
    return packIntegers({
      key_hash: entries.map((entry) => this.hashes[entry]),
      key_check: entries.map((entry) => keyCheck(this.key(entry))),
      ts: Array.from(this.counted.values(), storedTime),
    });
  }
}

/**
 * Knows which messages the ledger has or has erased. The known hashes clear the new keys, and the ledger itself
 * settles the rest, so the answer is exact and memory is fixed.
 *
 * A large ledger is searched from a day before a message to a day after it, and throughout for a message
 * whose time is only assumed.
 */
export class KeyIndex {
  private readonly known: KnownHashes;
  private hasLookedUp = false;
  /** The latest batches, newest first. The ledger may not show them yet, and most duplicates repeat their messages. */
  private recent: { keys: BatchKeys; isCommitted: boolean }[] = [];

  private constructor(
    private readonly database: Database,
    private readonly connection: DuckDBConnection,
    private stored: number,
    private readonly limits: Required<IndexLimits>,
  ) {
    this.known = new KnownHashes(database, limits.scanIsCheapBelow, () => {
      for (const { keys } of this.recent) this.addHashes(keys);
    });
  }

  static async open(
    database: Database,
    { searchAllBelow = SEARCH_ALL_BELOW, scanIsCheapBelow = SCAN_IS_CHEAP_BELOW }: IndexLimits,
  ): Promise<KeyIndex> {
    const connection = await database.connect();
    const [[stored]] = await rows(connection, `SELECT count(*) FROM ${EVER_STORED}`);
    return new KeyIndex(database, connection, Number(stored), { searchAllBelow, scanIsCheapBelow });
  }

  get isEmpty(): boolean {
    return this.stored === 0;
  }

  /** Sets the status of `entries`, which are the keys of `messages`. One call at a time. */
  async lookUp(keys: BatchKeys, entries: readonly number[], messages: readonly Message[]): Promise<void> {
    const { searchAllBelow, scanIsCheapBelow } = this.limits;
    const everywhere = this.stored < searchAllBelow || messages.some(({ timeAssumed }) => timeAssumed);
    const days = everywhere ? 'all' : daysAround(messages);
    // One query is quicker than loading the hashes, and a run that adds little needs no more.
    const hasHashes = (this.hasLookedUp || this.isEmpty) && (await this.known.cover(days));
    this.hasLookedUp = true;

    for (const entry of entries) keys.statuses[entry] = 'new';
    let candidates = (hasHashes ? this.known.pick(entries, keys.hashes) : entries).filter(
      (entry) => (keys.statuses[entry] = this.recentStatus(keys, entry)) === 'unknown',
    );
    // A copy nearly always has its original's time, and DuckDB skips the rows of other times.
    const near = hasHashes && this.stored >= scanIsCheapBelow && candidates.length > 0;
    for (const scope of near ? [`${within(days)} AND ${during(messages)}`, within(days)] : [within(days)]) {
      if (candidates.length === 0) return;
      await retryWithMoreMemory(this.database, () => this.queryStatuses(keys, candidates, scope));
      candidates = candidates.filter((entry) => ['new', 'counted'].includes(keys.statuses[entry]));
    }
  }

  close(): Promise<void> {
    return this.known.close();
  }

  /** Counts a batch's keys as known from now on. `commit` settles when the ledger shows them. */
  remember(keys: BatchKeys, commit: Promise<unknown>): void {
    this.stored += this.addHashes(keys);
    const batch = { keys, isCommitted: false };
    this.recent = [batch, ...this.recent.filter(({ isCommitted }) => !isCommitted)];
    const settled = (): boolean => (batch.isCommitted = true);
    commit.then(settled, settled);
  }

  /** False only if no message that was stored, or is being committed, has a key with this hash. */
  mayHave(hash: number): boolean {
    return !this.known.isComplete || this.known.mayHave(hash);
  }

  /** Whether looking a message up is likely to mean a long scan. */
  isCostly(message: Message): boolean {
    return (
      this.stored >= this.limits.scanIsCheapBelow &&
      hasIdentity(message) &&
      this.known.mayHave(messageHash(message))
    );
  }

  /** Adds to what a remembered batch erases. */
  erased(batch: BatchKeys, keys: readonly string[]): void {
    for (const key of keys) {
      if (!batch.erased.has(key)) this.known.add(keyHash(key));
      batch.erased.add(key);
    }
  }

  /** Returns how many hashes it added. */
  private addHashes({ hashes, statuses, erased, counted }: BatchKeys): number {
    const before = this.known.size;
    for (let entry = 0; entry < hashes.length; entry++) {
      if (statuses[entry] === 'added') this.known.add(hashes[entry]);
    }
    for (const entry of counted.keys()) this.known.add(hashes[entry]);
    for (const key of erased) this.known.add(keyHash(key));
    return this.known.size - before;
  }

  private recentStatus(asking: BatchKeys, entry: number): Status {
    for (const { keys } of this.recent) {
      if (keys.erased.size > 0 && keys.erased.has(asking.key(entry))) return 'erased';
      const found = keys.find(asking, entry);
      if (found >= 0 && keys.statuses[found] === 'added') return 'stored';
      if (keys.counted.has(found)) return 'counted';
    }
    return 'unknown';
  }

  private async queryStatuses(keys: BatchKeys, candidates: number[], scope: string): Promise<void> {
    const found = await rows(
      this.connection,
      `WITH candidates AS (SELECT CAST(unnest(string_split($1, ',')) AS BIGINT))
       SELECT 'stored', ${MESSAGE_KEY} FROM message_rows WHERE ${scope} AND key_hash IN (FROM candidates)
       UNION ALL SELECT 'dropped', key_hash || ' ' || key_check FROM dropped_keys
         WHERE ${scope} AND key_hash IN (FROM candidates)
       UNION ALL SELECT 'counted', key_hash || ' ' || key_check FROM counted_keys
         WHERE ${scope} AND key_hash IN (FROM candidates)
       UNION ALL SELECT 'erased', hash FROM erasures WHERE key_hash IN (FROM candidates)`,
      [candidates.map((entry) => keys.hashes[entry]).join(',')],
    );
    const [stored, dropped, counted, erased] = ['stored', 'dropped', 'counted', 'erased'].map(
      (kind) => new Set(found.flatMap((row) => (row[0] === kind ? row[1] : []))),
    );
    for (const entry of candidates) {
      const key = keys.key(entry);
      if (erased.size > 0 && erased.has(erasureHash('message', key))) keys.statuses[entry] = 'erased';
      else if (stored.has(key)) keys.statuses[entry] = 'stored';
      else if (dropped.size > 0 && dropped.has(droppedMark(key))) keys.statuses[entry] = 'dropped';
      else keys.statuses[entry] = counted.size > 0 && counted.has(droppedMark(key)) ? 'counted' : 'new';
    }
  }
}

/** The days, counted from the epoch, of some messages and on either side of them, in order. */
function daysAround(messages: readonly Message[]): number[] {
  const own = new Set<number>();
  for (const { ts } of messages) own.add(Math.floor(Number(ts) / DAY) || 0);
  const usable = [...own].map((day) => Math.min(Math.max(day, 0), 3_000_000));
  return [...new Set(usable.flatMap((day) => [day - 1, day, day + 1]))].sort((a, b) => a - b);
}

/** The times from the first of some messages to the last. */
function during(messages: readonly Message[]): string {
  let [first, last] = [LAST_TIME, 0];
  for (const { ts } of messages) {
    first = Math.min(first, storedTime(ts));
    last = Math.max(last, storedTime(ts));
  }
  return `ts BETWEEN epoch_ms(${first}) AND epoch_ms(${last})`;
}

/** A time that SQL can hold, whatever a step has made of it. */
function storedTime(ts: number): number {
  return Math.min(Math.max(Math.floor(Number(ts)) || 0, 0), LAST_TIME);
}
