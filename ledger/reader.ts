import { existsSync } from 'node:fs';
import { retry, sleep } from '../model/backoff.js';
import { objectsOf, type Page } from '../model/page.js';
import { askHolder, HolderGoneError } from './control/client.js';
import { NoLedgerError, openDatabase, retryWhileLocked, withConnection, type Database } from './database.js';
import { isRuleEdit, runQuery } from './query.js';
import { prepareSchema, readSettings } from './schema.js';

// An open file locks runs out, and a run that starts tries the lock every 100 ms for 3 seconds. So a reader
// closes the file for GAP_MS when it has been idle for IDLE_MS, or open for OPEN_MS.
const OPEN_MS = 1500;
const IDLE_MS = 250;
const GAP_MS = 200;

interface Handle {
  database: Promise<Database>;
  queries: Set<Promise<void>>;
  timer: NodeJS.Timeout;
  idleTimer?: NodeJS.Timeout;
}

/**
 * Queries a ledger from any process: through the run that holds it, or else from the file. Opening the file
 * takes longer than most queries, so they share one read-only handle.
 */
export class LedgerReader {
  private handle?: Handle;
  /** Set while the file must stay closed. */
  private pause?: Promise<unknown>;
  /** Whether the file is known to be a ledger that this release reads. Checking takes as long as opening it. */
  private isChecked = false;

  constructor(
    readonly path: string,
    /** Whether a DuckDB file without the ledger's tables will do. */
    private readonly allowsAnyFile = false,
  ) {}

  /** Streams a result, in at least one page. Finish reading it before waiting for another query. */
  async *pages(sql: string): AsyncGenerator<Page> {
    const { first, rest } = await this.retrying(sql, async (rest) => ({ first: await rest.next(), rest }));
    try {
      yield first.value as Page;
      yield* rest;
    } finally {
      await rest.return(undefined);
    }
  }

  /** A small result, whole. */
  page(sql: string): Promise<Page> {
    return this.retrying(sql, collect);
  }

  async all(sql: string): Promise<Record<string, unknown>[]> {
    return objectsOf(await this.page(sql));
  }

  close(): Promise<void> {
    return this.whileClosed(async () => undefined);
  }

  /** Asks again if the run that was answering ends. An edit is not repeated, since it may have been made. */
  private retrying<Result>(
    sql: string,
    take: (pages: AsyncGenerator<Page>) => Promise<Result>,
  ): Promise<Result> {
    return retry(() => retryWhileLocked(() => take(this.attempt(sql))), {
      attempts: 2,
      backoff: 0,
      retryIf: (error) => error instanceof HolderGoneError && !isRuleEdit(sql),
    });
  }

  private async *attempt(sql: string): AsyncGenerator<Page> {
    const answer = await askHolder<Page>(this.path, { command: 'query', sql });
    if (answer) yield* answer;
    else if (isRuleEdit(sql)) yield await this.whileClosed(() => this.edit(sql));
    else yield* this.read(sql);
  }

  /** An edit creates the ledger if need be, so that rules can be set before the first run. */
  private async edit(sql: string): Promise<Page> {
    const database = await openDatabase(this.path, 'write');
    try {
      await prepareSchema(await database.connect(), this.path, { columns: {} });
      return await collect(runQuery(database, sql));
    } finally {
      database.close();
    }
  }

  private async *read(sql: string): AsyncGenerator<Page> {
    if (!existsSync(this.path)) {
      this.isChecked = false;
      throw new NoLedgerError(this.path);
    }
    while (this.pause) await this.pause;
    const handle = (this.handle ??= this.open());
    let onEnd!: () => void;
    const query = new Promise<void>((resolve) => (onEnd = resolve));
    clearTimeout(handle.idleTimer);
    handle.queries.add(query);
    try {
      const database = await handle.database;
      this.isChecked ||=
        (await withConnection(database, (connection) => readSettings(connection, this.path))).size > 0;
      if (!this.isChecked && !this.allowsAnyFile) throw new NoLedgerError(this.path);
      yield* runQuery(database, sql);
    } finally {
      onEnd();
      handle.queries.delete(query);
      if (handle.queries.size === 0 && this.handle === handle) handle.idleTimer = this.closeIn(IDLE_MS);
    }
  }

  private open(): Handle {
    const timer = this.closeIn(OPEN_MS);
    const database = openDatabase(this.path, 'read');
    database.catch(() => {
      clearTimeout(timer);
      this.handle = undefined;
    });
    return { database, queries: new Set(), timer };
  }

  private closeIn(milliseconds: number): NodeJS.Timeout {
    return setTimeout(() => void this.whileClosed(() => sleep(GAP_MS)), milliseconds).unref();
  }

  /** Lets the running queries end, closes the file, and keeps it closed during `work`. */
  private async whileClosed<Result>(work: () => Promise<Result>): Promise<Result> {
    while (this.pause) await this.pause;
    const result = this.release().then(work);
    this.pause = result.catch(() => undefined).then(() => (this.pause = undefined));
    return result;
  }

  private async release(): Promise<void> {
    if (!this.handle) return;
    const { database, queries, timer, idleTimer } = this.handle;
    this.handle = undefined;
    clearTimeout(timer);
    clearTimeout(idleTimer);
    await Promise.all(queries);
    (await database.catch(() => undefined))?.close();
  }
}

/** Runs one statement of a user's, and closes the file again. */
export async function* queryLedger(path: string, sql: string): AsyncGenerator<Page> {
  const reader = new LedgerReader(path, true);
  try {
    yield* reader.pages(sql);
  } finally {
    await reader.close();
  }
}

async function collect(pages: AsyncIterable<Page>): Promise<Page> {
  const all: Page[] = [];
  for await (const page of pages) all.push(page);
  return { columns: all[0].columns, rows: all.flatMap(({ rows }) => rows) };
}
