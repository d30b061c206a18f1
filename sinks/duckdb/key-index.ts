import type { DuckDBConnection } from '@duckdb/node-api';
import type { Message } from '../../model/message.js';
import { rows } from './database.js';
import { MESSAGE_KEY } from './dialect.js';
import { erasureHash } from './erasures.js';
import { KeyFilter } from './key-filter.js';

const DAY = 86_400_000;

/** While a store has fewer messages, a lookup covers all of them, whatever their times. */
const SEARCH_ALL_BELOW = 10_000_000;

export interface Candidate {
  message: Message;
  key: string;
  hash: number;
}

/** Why a key cannot be stored. */
export type Known = 'stored' | 'erased';

/**
 * Knows which messages the ledger has or has erased. A filter in memory clears most new keys, and the
 * store itself settles the rest, so the answer is exact and memory is fixed.
 *
 * A large store is searched from a day before a message to a day after it, and throughout for a message
 * whose time is only assumed.
 */
export class KeyIndex {
  private filter = new KeyFilter();
  private loaded: Set<number> | 'all' | undefined;
  /** The filter's size after it was last filled from the store. */
  private sizeWhenFresh = 0;
  /** The keys of commits that the store may not show yet. */
  private readonly committing = new Set<ReadonlyMap<string, number>>();

  private constructor(
    private readonly connection: DuckDBConnection,
    private stored: number,
    private readonly searchAllBelow: number,
  ) {}

  static async open(connection: DuckDBConnection, searchAllBelow = SEARCH_ALL_BELOW): Promise<KeyIndex> {
    const [[stored]] = await rows(connection, 'SELECT count(*) FROM message_rows');
    return new KeyIndex(connection, Number(stored), searchAllBelow);
  }

  /** The keys among `candidates` that are already known. One call at a time. */
  async find(candidates: readonly Candidate[]): Promise<Map<string, Known>> {
    const everywhere =
      this.stored < this.searchAllBelow || candidates.some(({ message }) => message.timeAssumed);
    await this.load(everywhere ? 'all' : daysAround(candidates));

    const known = new Map<string, Known>();
    const suspects: Candidate[] = [];
    for (const candidate of candidates) {
      if (!this.filter.mayHave(candidate.hash)) continue;
      if (this.isCommitting(candidate.key)) known.set(candidate.key, 'stored');
      else suspects.push(candidate);
    }
    if (suspects.length > 0) await this.settle(suspects, everywhere, known);
    return known;
  }

  /** Counts keys (with their hashes) as known from now on. `commit` settles when the store shows them. */
  remember(keys: ReadonlyMap<string, number>, commit: Promise<unknown>): void {
    for (const hash of keys.values()) this.filter.add(hash);
    this.stored += keys.size;
    this.committing.add(keys);
    const forget = (): boolean => this.committing.delete(keys);
    commit.then(forget, forget);
  }

  private isCommitting(key: string): boolean {
    for (const keys of this.committing) if (keys.has(key)) return true;
    return false;
  }

  private async settle(suspects: Candidate[], everywhere: boolean, known: Map<string, Known>): Promise<void> {
    const during = everywhere ? 'true' : within(daysAround(suspects));
    const found = await rows(
      this.connection,
      `WITH suspects AS (SELECT CAST(unnest(string_split($1, ',')) AS BIGINT))
       SELECT true, ${MESSAGE_KEY} FROM message_rows WHERE ${during} AND key_hash IN (FROM suspects)
       UNION ALL SELECT false, hash FROM erasures WHERE key_hash IN (FROM suspects)`,
      [suspects.map(({ hash }) => hash).join(',')],
    );
    const erased = new Set<string>();
    for (const [isStored, value] of found as [boolean, string][]) {
      if (isStored) known.set(value, 'stored');
      else erased.add(value);
    }
    if (erased.size === 0) return;
    for (const { key } of suspects) if (erased.has(erasureHash('message', key))) known.set(key, 'erased');
  }

  private async load(days: number[] | 'all'): Promise<void> {
    if (this.filter.size > Math.max(KeyFilter.CAPACITY, 2 * this.sizeWhenFresh)) this.clear();
    const { loaded } = this;
    if (loaded === 'all') return;
    if (!loaded) await this.fill('FROM erasures WHERE key_hash IS NOT NULL');
    if (days === 'all') {
      await this.fill('FROM message_rows');
      this.loaded = 'all';
    } else {
      const missing = days.filter((day) => !loaded?.has(day));
      if (missing.length > 0) await this.fill(`FROM message_rows WHERE ${within(missing)}`);
      this.loaded = new Set([...(loaded ?? []), ...missing]);
    }
    if (!loaded) this.sizeWhenFresh = this.filter.size;
  }

  /** Drops the days that a long run has left behind. */
  private clear(): void {
    this.filter = new KeyFilter();
    this.loaded = undefined;
    for (const keys of this.committing) for (const hash of keys.values()) this.filter.add(hash);
  }

  private async fill(from: string): Promise<void> {
    for await (const chunk of await this.connection.stream(`SELECT CAST(key_hash AS DOUBLE) ${from}`)) {
      chunk.visitColumnValues(0, (hash) => this.filter.add(hash as number));
    }
  }
}

/** The days, counted from the epoch, of some messages and on either side of them, in order. */
function daysAround(candidates: readonly Candidate[]): number[] {
  const own = new Set<number>();
  for (const { message } of candidates) own.add(Math.floor(Number(message.ts) / DAY) || 0);
  const usable = [...own].map((day) => Math.min(Math.max(day, 0), 3_000_000));
  return [...new Set(usable.flatMap((day) => [day - 1, day, day + 1]))].sort((a, b) => a - b);
}

function within(days: number[]): string {
  const range = `ts >= epoch_ms(${days[0] * DAY}) AND ts < epoch_ms(${(days.at(-1)! + 1) * DAY})`;
  return `${range} AND epoch_ms(ts) // ${DAY} IN (${days.join(', ')})`;
}
