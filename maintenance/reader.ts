import { existsSync } from 'node:fs';
import { objectsOf, type Page } from '../model/page.js';
import { LockedError, openDatabase, type Database } from '../ledger/database.js';
import { runQuery } from '../ledger/query.js';
import { readSettings } from '../ledger/schema.js';
import { queryStore } from '../runners/query.js';

/** An open file keeps a run from starting, so it is let go during any longer pause, as when an output is read. */
const LINGER = 250;

/** Asks a store one query after another. Opening its file takes longer than most do, so they share that. */
export class StoreReader {
  private database: Database | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly db: string) {}

  async *pages(sql: string): AsyncGenerator<Page> {
    clearTimeout(this.timer);
    try {
      if (!this.database && existsSync(this.db)) {
        this.database = await openDatabase(this.db, 'read').catch(unlessLocked);
        // This refuses a store from a newer release.
        if (this.database) await readSettings(await this.database.connect(), this.db);
      }
      yield* this.database ? runQuery(this.database, sql) : queryStore(this.db, sql);
    } finally {
      this.timer = setTimeout(() => this.close(), LINGER);
    }
  }

  async all(sql: string): Promise<Record<string, unknown>[]> {
    const pages = [];
    for await (const page of this.pages(sql)) pages.push(objectsOf(page));
    return pages.flat();
  }

  close(): void {
    clearTimeout(this.timer);
    this.database?.close();
    this.database = undefined;
  }
}

/** The run that holds the store answers for it. */
function unlessLocked(error: unknown): undefined {
  if (error instanceof LockedError) return undefined;
  throw error;
}
