import { sleep } from '../../model/backoff.js';
import { openDatabase, type Database } from '../../sinks/duckdb/database.js';

// A run that starts tries the file's lock every 100 ms, for 3 seconds.
const HOLD_MS = 1000;
const GAP_MS = 200;

interface Hold {
  database: Promise<Database>;
  queries: Set<Promise<unknown>>;
  timer: NodeJS.Timeout;
}

/** One read-only handle for all queries of a file. It lets go every second, since it locks runs out. */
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
    const { database, queries } = (this.hold ??= this.open());
    const result = database.then(query);
    queries.add(result);
    return result.finally(() => queries.delete(result));
  }

  /** Lets the queries under way end, closes the file, and keeps it closed during `work`. */
  async without<Result>(work: () => Promise<Result>): Promise<Result> {
    while (this.pause) await this.pause;
    const result = this.letGo().then(work);
    this.pause = result.catch(() => undefined).then(() => (this.pause = undefined));
    return result;
  }

  private open(): Hold {
    const timer = setTimeout(() => void this.without(() => sleep(GAP_MS)), HOLD_MS).unref();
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
    const { database, queries, timer } = this.hold;
    this.hold = undefined;
    clearTimeout(timer);
    await Promise.allSettled(queries);
    (await database.catch(() => undefined))?.close();
  }
}
