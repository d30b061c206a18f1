import { isError } from '../../clients/bigquery-errors.js';
import { tombstoneTable } from '../../clients/bigquery-tombstones.js';
import { findTable, startQuery, type Connection } from '../../clients/bigquery.js';
import { describeError } from '../../model/errors.js';
import { digest } from '../../model/hash.js';
import { purge } from './purge.js';

const HOUR = 3_600_000;
const DAY = 24 * HOUR;

/** On the table of tombstones: when a daily purge last began, in epoch milliseconds. The first erasure sets it. */
const PURGED_LABEL = 'chatbeam_purged';

/** Purges a dataset once in 24 hours, however many writers it has and however often they restart. */
export class DailyPurge {
  private lookAt = 0;
  private hasErased = false;

  constructor(
    private readonly connection: Connection,
    private readonly warn: (message: string) => void,
  ) {}

  async afterErasure(): Promise<void> {
    if (!this.hasErased) this.lookAt = 0;
    this.hasErased = true;
    await this.runIfDue();
  }

  /** A failure is only a warning, since the views hide the rows, and the next purge takes them. */
  async runIfDue(): Promise<void> {
    if (Date.now() < this.lookAt) return;
    this.lookAt = Date.now() + HOUR;
    try {
      if (await this.claim()) await purge(this.connection);
    } catch (error) {
      this.warn(`Erased rows stay hidden, and wait for the next daily purge. ${describeError(error)}`);
    }
  }

  private async claim(): Promise<boolean> {
    const { address, calls, dataset } = this.connection;
    const name = tombstoneTable(address);
    const found = await findTable(this.connection, name);
    const last = found?.labels?.[PURGED_LABEL];
    const now = Date.now();
    if (!found || (last === undefined ? !this.hasErased : now - Number(last) < DAY)) return false;
    // A job's id can be used once, so a free query is the lock. With the day in it, a holder's crash costs a day.
    const lock = digest(
      address.dataset,
      name,
      found.creationTime ?? null,
      last ?? null,
      Math.floor(now / DAY),
    );
    try {
      await startQuery(this.connection, 'SELECT 1', undefined, `chatbeam_purge_${lock}`);
    } catch (error) {
      if (isError(error, 'conflict')) return false;
      throw error;
    }
    await calls.run(() =>
      dataset.table(name).setMetadata({ labels: { ...found.labels, [PURGED_LABEL]: `${now}` } }),
    );
    return true;
  }
}
