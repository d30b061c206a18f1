import { sleep } from '../../model/backoff.js';
import { openDatabase, type Database } from '../../ledger/database.js';

// A run that starts tries the file's lock every 100 ms, for 3 seconds.
const HOLD_MS = 1500;
const IDLE_MS = 250;
const GAP_MS = 200;

interface Hold {
  database: Promise<Database>;
  queries: Set<Promise<unknown>>;
  timer: NodeJS.Timeout;
  idleTimer?: NodeJS.Timeout;
}

/**
 * One read-only handle for all queries of a file. It locks runs out, so it lets go when queries stop, and
 * now and then if they do not. A page's queries thus start a hold, and are seldom cut in two by a gap.
 */
export class SharedReader {
  private hold?: Hold;
  /** Set while the file must be left alone. */
  private pause?: Promise<unknown>;

  constructor(
    private readonly path: string,
    private readonly check: (database: Database) => Promise<void>,
  ) {}

  async use<Result>(query: (database: Database) => Promise<Result>): Promise<Result> {
    while (this.pause) await this.pause;
    const hold = (this.hold ??= this.open());
    const result = hold.database.then(query);
    clearTimeout(hold.idleTimer);
    hold.queries.add(result);
    return result.finally(() => {
      hold.queries.delete(result);
      if (hold.queries.size === 0 && this.hold === hold) hold.idleTimer = this.makeWayIn(IDLE_MS);
    });
  }

  /** Lets the queries under way end, closes the file, and keeps it closed during `work`. */
  async without<Result>(work: () => Promise<Result>): Promise<Result> {
    while (this.pause) await this.pause;
    const result = this.letGo().then(work);
    this.pause = result.catch(() => undefined).then(() => (this.pause = undefined));
    return result;
  }

  private makeWayIn(milliseconds: number): NodeJS.Timeout {
    return setTimeout(() => void this.without(() => sleep(GAP_MS)), milliseconds).unref();
  }

  private open(): Hold {
    const timer = this.makeWayIn(HOLD_MS);
    const database = this.openChecked();
    database.catch(() => {
      clearTimeout(timer);
      this.hold = undefined;
    });
    return { database, queries: new Set(), timer };
  }

  private async openChecked(): Promise<Database> {
    const database = await openDatabase(this.path, 'read');
    try {
      await this.check(database);
      return database;
    } catch (error) {
      database.close();
      throw error;
    }
  }

  private async letGo(): Promise<void> {
    if (!this.hold) return;
    const { database, queries, timer, idleTimer } = this.hold;
    this.hold = undefined;
    clearTimeout(timer);
    clearTimeout(idleTimer);
    await Promise.allSettled(queries);
    (await database.catch(() => undefined))?.close();
  }
}
