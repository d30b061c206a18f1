import { Wakeup } from '../model/wakeup.js';
import { chunks, retryWithMoreMemory, rows, scratchPath, withConnection, type Database } from './database.js';
import { HashRuns } from './hash-runs.js';
import { KeyFilter } from './key-filter.js';

export const DAY = 86_400_000;

/** Some days, counted from the epoch and in order. */
export type Days = number[] | 'all';

export const EVER_STORED = `(${['message_rows', 'dropped_keys', 'counted_keys']
  .map((table) => `SELECT key_hash, ts FROM ${table}`)
  .join(' UNION ALL ')})`;

/** How many milliseconds a batch waits for hashes to load. Millions take seconds, and live chat cannot wait. */
const PATIENCE = 200;

/**
 * The hashes of the keys that the ledger has, for the days that a run needs. A filter in memory clears most other
 * hashes, and sorted runs on disk clear the rest, so a new key costs no scan however large the ledger grows.
 */
export class KnownHashes {
  private filter = new KeyFilter();
  private runs: HashRuns;
  private loaded: Set<number> | 'all' | undefined;
  /** Its size when it was last found to hold little but the days in use. */
  private sizeWhenFresh = 0;
  /** Rejected for good if loading has failed. */
  private loading: Promise<void> | undefined;
  private isClosed = false;

  /** After it has been emptied, `addUncommitted` must add again the hashes that the ledger may not show yet. */
  constructor(
    private readonly database: Database,
    private readonly spillAt: number,
    private readonly addUncommitted: () => void,
  ) {
    this.runs = this.newRuns();
  }

  get size(): number {
    return this.filter.size;
  }

  get isComplete(): boolean {
    return this.loaded === 'all';
  }

  add(hash: number): void {
    this.filter.add(hash);
    this.runs.add(hash);
  }

  /** Asks the filter alone, so a yes may be false. */
  mayHave(hash: number): boolean {
    return this.filter.mayHave(hash);
  }

  /** The places, of those given, at which `hashes` may have a known hash. */
  pick(places: readonly number[], hashes: readonly number[]): number[] {
    const likely = places.filter((at) => this.filter.mayHave(hashes[at]));
    if (likely.length === 0 || !this.runs.hasSpilled) return likely;
    const known = this.runs.among(likely.map((at) => hashes[at]));
    return likely.filter((at) => known.has(hashes[at]));
  }

  /** Loads the hashes of some days, and says whether it has them. If that takes long, it goes on in the background. */
  async cover(days: Days): Promise<boolean> {
    this.runs.tidy();
    const isFull = this.size > Math.max(KeyFilter.CAPACITY, 2 * this.sizeWhenFresh);
    if (!this.loading && !isFull && this.covers(days)) return true;
    this.loading ??= retryWithMoreMemory(this.database, async () => {
      if (isFull) await this.dropUnneeded(days);
      await this.load(days);
    }).then(() => (this.loading = undefined));
    const timeUp = new Wakeup();
    await Promise.race([this.loading, timeUp.wait(PATIENCE)]).finally(() => timeUp.notify());
    return this.covers(days);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.allSettled([this.loading]);
    this.runs.close();
  }

  private newRuns(): HashRuns {
    return new HashRuns(`${scratchPath(this.database.path)}.keys`, this.spillAt);
  }

  private covers(days: Days): boolean {
    const { loaded } = this;
    return loaded === 'all' || (days !== 'all' && days.every((day) => loaded?.has(day)));
  }

  /** Empties it, so that a long run reloads only the days that it still needs, unless those are most of it. */
  private async dropUnneeded(days: Days): Promise<void> {
    const sql = `SELECT count(*) FROM ${EVER_STORED} WHERE ${within(days)}`;
    const [[needed]] = await withConnection(this.database, (connection) => rows(connection, sql));
    this.sizeWhenFresh = this.size;
    if (Number(needed) > this.size / 2) return;
    this.runs.close();
    [this.filter, this.runs, this.loaded] = [new KeyFilter(), this.newRuns(), undefined];
    this.addUncommitted();
  }

  private async load(days: Days): Promise<void> {
    const { loaded } = this;
    if (loaded === 'all' || this.covers(days)) return;
    if (!loaded) await this.fill('FROM erasures WHERE key_hash IS NOT NULL');
    const missing = days === 'all' ? days : days.filter((day) => !loaded?.has(day));
    await this.fill(`FROM ${EVER_STORED} WHERE ${within(missing)}`);
    this.loaded = days === 'all' ? days : new Set([...(loaded ?? []), ...days]);
    if (!loaded) this.sizeWhenFresh = this.size;
  }

  private fill(from: string): Promise<void> {
    return withConnection(this.database, async (connection) => {
      for await (const chunk of chunks(connection, `SELECT CAST(key_hash AS DOUBLE) ${from}`)) {
        if (this.isClosed) throw new Error('The ledger is closed.');
        chunk.visitColumnValues(0, (hash) => this.add(hash as number));
        this.runs.tidy();
      }
    });
  }
}

/** SQL that picks the rows of some days. */
export function within(days: Days): string {
  if (days === 'all') return 'true';
  const range = `ts >= epoch_ms(${days[0] * DAY}) AND ts < epoch_ms(${(days.at(-1)! + 1) * DAY})`;
  return `${range} AND epoch_ms(ts) // ${DAY} IN (${days.join(', ')})`;
}
