import type { DuckDBConnection } from '@duckdb/node-api';
import { ChatbeamError, describeError } from '../model/errors.js';
import { VersionClock } from '../model/rows.js';
import { Serial } from '../model/serial.js';
import type { Layout, Table } from '../model/tables.js';
import { retryWithMoreMemory, rows, type Database } from './database.js';
import { Script } from './script.js';

/** A transaction that has been queued. */
export interface Write {
  /** Resolves once DuckDB has all of it, or it has failed. From then on it needs nothing of this thread. */
  sent: Promise<void>;
  /** Resolves once it is durable. */
  done: Promise<void>;
}

/** The ledger's one writing connection. It runs transactions in order, and tracks each table's version. */
export class Writer {
  private readonly queue = new Serial();
  private readonly clock = new VersionClock();
  /** The highest committed version in each table. */
  private readonly versions = new Map<string, number>();
  private failure: ChatbeamError | undefined;

  constructor(
    readonly database: Database,
    readonly layout: Layout,
    private readonly connection: DuckDBConnection,
  ) {}

  /** The highest committed version in a table, or in any. */
  version(table?: Table): number {
    return table ? this.versions.get(table.name)! : Math.max(...this.versions.values());
  }

  /** Queues a transaction. After one fails, all later ones do, because they assumed that it was committed. */
  write(build: (script: Script) => void | Promise<void>): Write {
    let onSent!: () => void;
    const sent = new Promise<void>((resolve) => (onSent = resolve));
    const done = this.queue.run(async () => {
      try {
        if (this.failure) throw this.failure;
        const script = await this.retrying(async () => {
          const attempt = new Script(this.connection, this.clock);
          await build(attempt);
          const running = attempt.run();
          onSent();
          await running;
          return attempt;
        });
        for (const [table, version] of script.versions) this.versions.set(table, version);
        await this.retrying(() => this.loadVersions(script.numberedInSql));
      } catch (error) {
        onSent();
        throw (this.failure ??= new ChatbeamError(
          `Cannot write to ${this.database.path} (${describeError(error)}). ` +
            'What was committed is safe: fix that, and run again.',
          { cause: error },
        ));
      }
    });
    return { sent, done };
  }

  /** Reads a small result, after every transaction queued so far. */
  read(sql: string): Promise<string[][]> {
    return this.betweenCommits((connection) =>
      this.retrying(() => rows(connection, sql) as Promise<string[][]>),
    );
  }

  betweenCommits<Result>(use: (connection: DuckDBConnection) => Promise<Result>): Promise<Result> {
    return this.queue.run(() => use(this.connection));
  }

  async loadVersions(tables: readonly { name: string }[]): Promise<void> {
    if (tables.length === 0) return;
    // The condition lets DuckDB skip the older rows.
    const highest = tables.map(
      ({ name }) => `(SELECT max(version) FROM ${name} WHERE version > ${this.versions.get(name) ?? 0})`,
    );
    const [found] = await rows(this.connection, `SELECT ${highest.join(', ')}`);
    for (const [at, { name }] of tables.entries()) {
      this.versions.set(name, Math.max(Number(found[at]), this.versions.get(name) ?? 0));
      this.clock.last = Math.max(this.clock.last, Number(found[at]));
    }
  }

  /**
   * Rolls a failed attempt back only before the next one, when users' queries have been stopped. A ROLLBACK
   * needs memory too, and one that runs out of it makes DuckDB refuse all further work.
   */
  private async retrying<Result>(work: () => Promise<Result>): Promise<Result> {
    // It fails, harmlessly, where no transaction is open.
    const rollBack = () => this.connection.run('ROLLBACK').catch(() => undefined);
    let attempts = 0;
    try {
      return await retryWithMoreMemory(this.database, () =>
        attempts++ > 0 ? rollBack().then(work) : work(),
      );
    } catch (error) {
      await rollBack();
      throw error;
    }
  }

  async close(): Promise<void> {
    await this.queue.idle();
    this.database.close();
  }
}
