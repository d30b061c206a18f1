import type { DuckDBConnection } from '@duckdb/node-api';
import { hasIdentity, LAST_TIME, type Message } from '../model/message.js';
import { erasureHash } from '../model/erased-users.js';
import { chunks, rows, retryWithMoreMemory, type Database } from './database.js';
import { MESSAGE_KEY } from './dialect.js';
import { KeyFilter } from './key-filter.js';
import { keyHash, KeySet, messageHash } from './key-set.js';
import { packIntegers, type PackedColumn } from './pack.js';
import { droppedMark, keyCheck } from './retention.js';

const DAY = 86_400_000;

/** While a ledger has fewer messages, a lookup covers all of them, whatever their times. */
const SEARCH_ALL_BELOW = 10_000_000;

/** While a ledger has fewer messages, a scan of their keys is a small part of a batch's cost. */
const SCAN_IS_CHEAP_BELOW = 1_000_000;

const EVER_STORED = `(${['message_rows', 'dropped_keys', 'counted_keys']
  .map((table) => `SELECT key_hash, ts FROM ${table}`)
  .join(' UNION ALL ')})`;

/**
 * What is known of a key. `added` means that this batch stores it, `dropped` that retention took it, and `counted`
 * that a grouping or a stateful step has had its message, which was not stored.
 */
export type Status = 'unknown' | 'new' | 'added' | 'stored' | 'erased' | 'dropped' | 'counted';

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
      ts: Array.from(this.counted.values(), (ts) => Math.min(Math.max(Math.floor(ts) || 0, 0), LAST_TIME)),
    });
  }
}

/**
 * Knows which messages the ledger has or has erased. A filter in memory clears most new keys, and the
 * ledger itself settles the rest, so the answer is exact and memory is fixed.
 *
 * A large ledger is searched from a day before a message to a day after it, and throughout for a message
 * whose time is only assumed.
 */
export class KeyIndex {
  private filter = new KeyFilter();
  private loaded: Set<number> | 'all' | undefined;
  /** The filter's size after it was last filled from the ledger. */
  private sizeWhenFresh = 0;
  private hasLookedUp = false;
  /** The latest batches, newest first. The ledger may not show them yet, and most duplicates repeat their messages. */
  private recent: { keys: BatchKeys; isCommitted: boolean }[] = [];

  private constructor(
    private readonly database: Database,
    private readonly connection: DuckDBConnection,
    private stored: number,
    private readonly searchAllBelow: number,
  ) {}

  static async open(database: Database, searchAllBelow = SEARCH_ALL_BELOW): Promise<KeyIndex> {
    const connection = await database.connect();
    const [[stored]] = await rows(connection, `SELECT count(*) FROM ${EVER_STORED}`);
    return new KeyIndex(database, connection, Number(stored), searchAllBelow);
  }

  get isEmpty(): boolean {
    return this.stored === 0;
  }

  /** Sets the status of `entries`, which are the keys of `messages`. One call at a time. */
  async lookUp(keys: BatchKeys, entries: readonly number[], messages: readonly Message[]): Promise<void> {
    const everywhere = this.stored < this.searchAllBelow || messages.some(({ timeAssumed }) => timeAssumed);
    const days = everywhere ? 'all' : daysAround(messages);
    // One query is quicker than filling the filter, and a run that adds little needs no more.
    const usesFilter = this.hasLookedUp || this.isEmpty;
    this.hasLookedUp = true;
    if (usesFilter) await retryWithMoreMemory(this.database, () => this.load(days));

    const candidates: number[] = [];
    for (const entry of entries) {
      const isNew = usesFilter && !this.filter.mayHave(keys.hashes[entry]);
      const status = isNew ? 'new' : this.recentStatus(keys, entry);
      if (status === 'unknown') candidates.push(entry);
      keys.statuses[entry] = status;
    }
    if (candidates.length > 0)
      await retryWithMoreMemory(this.database, () => this.queryStatuses(keys, candidates, days));
  }

  /** Counts a batch's keys as known from now on. `commit` settles when the ledger shows them. */
  remember(keys: BatchKeys, commit: Promise<unknown>): void {
    this.stored += this.addToFilter(keys);
    const batch = { keys, isCommitted: false };
    this.recent = [batch, ...this.recent.filter(({ isCommitted }) => !isCommitted)];
    const settled = (): boolean => (batch.isCommitted = true);
    commit.then(settled, settled);
  }

  /** False only if no message that was stored, or is being committed, has a key with this hash. */
  mayHave(hash: number): boolean {
    return this.loaded !== 'all' || this.filter.mayHave(hash);
  }

  /** Whether looking a message up is likely to mean a long scan. */
  isCostly(message: Message): boolean {
    return (
      this.stored >= SCAN_IS_CHEAP_BELOW && hasIdentity(message) && this.filter.mayHave(messageHash(message))
    );
  }

  /** Adds to what a remembered batch erases. */
  erased(batch: BatchKeys, keys: readonly string[]): void {
    for (const key of keys) {
      if (!batch.erased.has(key)) this.filter.add(keyHash(key));
      batch.erased.add(key);
    }
  }

  private addToFilter({ hashes, statuses, erased, counted }: BatchKeys): number {
    const before = this.filter.size;
    for (let entry = 0; entry < hashes.length; entry++) {
      if (statuses[entry] === 'added') this.filter.add(hashes[entry]);
    }
    for (const entry of counted.keys()) this.filter.add(hashes[entry]);
    for (const key of erased) this.filter.add(keyHash(key));
    return this.filter.size - before;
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

  private async queryStatuses(keys: BatchKeys, candidates: number[], days: number[] | 'all'): Promise<void> {
    const found = await rows(
      this.connection,
      `WITH candidates AS (SELECT CAST(unnest(string_split($1, ',')) AS BIGINT))
       SELECT 'stored', ${MESSAGE_KEY} FROM message_rows WHERE ${within(days)} AND key_hash IN (FROM candidates)
       UNION ALL SELECT 'dropped', key_hash || ' ' || key_check FROM dropped_keys
         WHERE ${within(days)} AND key_hash IN (FROM candidates)
       UNION ALL SELECT 'counted', key_hash || ' ' || key_check FROM counted_keys
         WHERE ${within(days)} AND key_hash IN (FROM candidates)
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

  private async load(days: number[] | 'all'): Promise<void> {
    if (this.filter.size > Math.max(KeyFilter.CAPACITY, 2 * this.sizeWhenFresh)) this.clear();
    const { loaded } = this;
    if (loaded === 'all') return;
    if (!loaded) await this.fill('FROM erasures WHERE key_hash IS NOT NULL');
    if (days === 'all') {
      await this.fill(`FROM ${EVER_STORED}`);
      this.loaded = 'all';
    } else {
      const missing = days.filter((day) => !loaded?.has(day));
      if (missing.length > 0) await this.fill(`FROM ${EVER_STORED} WHERE ${within(missing)}`);
      this.loaded = new Set([...(loaded ?? []), ...missing]);
    }
    if (!loaded) this.sizeWhenFresh = this.filter.size;
  }

  /** Empties the filter, so that a long run reloads only the days that it still needs. */
  private clear(): void {
    this.filter = new KeyFilter();
    this.loaded = undefined;
    for (const { keys } of this.recent) this.addToFilter(keys);
  }

  private async fill(from: string): Promise<void> {
    for await (const chunk of chunks(this.connection, `SELECT CAST(key_hash AS DOUBLE) ${from}`)) {
      chunk.visitColumnValues(0, (hash) => this.filter.add(hash as number));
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

function within(days: number[] | 'all'): string {
  if (days === 'all') return 'true';
  const range = `ts >= epoch_ms(${days[0] * DAY}) AND ts < epoch_ms(${(days.at(-1)! + 1) * DAY})`;
  return `${range} AND epoch_ms(ts) // ${DAY} IN (${days.join(', ')})`;
}
