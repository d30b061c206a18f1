import { rmSync } from 'node:fs';
import { DuckDBInstance, type DuckDBAppender, type DuckDBConnection } from '@duckdb/node-api';
import { IN_MEMORY, MEMORY_LIMIT, scratchPath } from './database.js';

/** Added to a ledger's path, it names the folder to which a sorter spills. */
export const SORT_FOLDER = '.sort';

/** Sorts more texts than fit in memory, in a database of its own that lasts until it is closed. */
export class Sorter {
  private added = 0;

  private constructor(
    private readonly instance: DuckDBInstance,
    private readonly connection: DuckDBConnection,
    private readonly appender: DuckDBAppender,
  ) {}

  /** Call while holding the ledger `db`. */
  static async open(db: string): Promise<Sorter> {
    const folder = scratchPath(db) + SORT_FOLDER;
    // A run that was killed has left its messages there.
    rmSync(folder, { recursive: true, force: true });
    const settings = { memory_limit: MEMORY_LIMIT, temp_directory: folder, threads: '2' };
    const instance = await DuckDBInstance.create(IN_MEMORY, settings);
    const connection = await instance.connect();
    await connection.run('CREATE TABLE texts (time DOUBLE, tie VARCHAR, place DOUBLE, text VARCHAR)');
    return new Sorter(instance, connection, await connection.createAppender('texts'));
  }

  get size(): number {
    return this.added;
  }

  add(time: number, tie: string, text: string): void {
    this.appender.appendDouble(time);
    this.appender.appendVarchar(tie);
    this.appender.appendDouble(this.added++);
    this.appender.appendVarchar(text);
    this.appender.endRow();
  }

  /** Pages of the texts, by time, then by tie, then in the order in which they were added. */
  async *sorted(): AsyncGenerator<string[]> {
    this.appender.flushSync();
    const result = await this.connection.stream('SELECT text FROM texts ORDER BY time, tie, place');
    for await (const chunk of result) yield chunk.getColumnValues(0) as string[];
  }

  close(): void {
    this.appender.closeSync();
    this.connection.closeSync();
    this.instance.closeSync();
  }
}
