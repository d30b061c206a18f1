// Reads and writes Parquet files with a DuckDB of its own, which is in memory and spills to a temporary folder.
import { randomUUID } from 'node:crypto';
import { open, rename, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { DuckDBInstance, quotedIdentifier, quotedString, type DuckDBConnection } from '@duckdb/node-api';

/** A column, with its type as DuckDB spells it. */
export interface TypedColumn {
  name: string;
  type: string;
}

/** A path as an SQL constant. DuckDB would take a name with brackets or stars for a pattern. */
export const fileLiteral = (path: string): string => quotedString(resolve(path).replace(/[[*?]/g, '[$&]'));

/** What ends the name of a file until it is whole. */
export const PARTIAL = '.partial';

export class ParquetFiles {
  private constructor(
    private readonly instance: DuckDBInstance,
    readonly connection: DuckDBConnection,
  ) {}

  static async open(): Promise<ParquetFiles> {
    const instance = await DuckDBInstance.create(':memory:', {
      threads: '1',
      memory_limit: '400MB',
      temp_directory: join(tmpdir(), `chatbeam-${randomUUID()}`),
      autoinstall_known_extensions: 'false',
      autoload_known_extensions: 'false',
    });
    const files = new ParquetFiles(instance, await instance.connect());
    await files.connection.run("SET GLOBAL TimeZone = 'UTC'");
    return files;
  }

  /** Writes pages of rows, each row a list of JSON values. A value that does not fit its column is an error. */
  async write(
    path: string,
    columns: readonly TypedColumn[],
    pages: AsyncIterable<unknown[][]> | Iterable<unknown[][]>,
  ): Promise<void> {
    const shape = quotedString(JSON.stringify([{ ...columns.map(({ type }) => type) }]));
    const cells = columns.map((_, at) => `entry."${at}"`);
    const parse = `SELECT ${cells.join(', ')} FROM (SELECT unnest(from_json_strict($1, ${shape})) AS entry)`;
    await this.connection.run(
      `CREATE OR REPLACE TABLE staged (${columns.map(({ type }, at) => `"${at}" ${type}`).join(', ')})`,
    );
    for await (const rows of pages) {
      const json = JSON.stringify(rows.map((row) => ({ ...row })));
      if (rows.length > 0) await this.connection.run(`INSERT INTO staged ${parse}`, [json]);
    }
    const named = columns.map(({ name }, at) => `"${at}" AS ${quotedIdentifier(name)}`);
    await this.copy(`SELECT ${named.join(', ')} FROM staged`, path);
    await this.connection.run('DROP TABLE staged');
  }

  /** Saves a query's result. The file appears whole or not at all, and is hidden until then. */
  async copy(query: string, path: string): Promise<void> {
    const partial = resolve(dirname(path), `.${basename(path)}${PARTIAL}`);
    // Making the file here gives a missing folder or permission its usual error code.
    const file = await open(partial, 'w');
    try {
      await this.connection.run(
        `COPY (${query}) TO ${quotedString(partial)} (FORMAT parquet, COMPRESSION zstd, USE_TMP_FILE false)`,
      );
      await open(partial, 'r+').then((written) => written.sync().finally(() => written.close()));
      await rename(partial, path);
    } finally {
      await file.close();
      await rm(partial, { force: true });
    }
  }

  /** A further connection, for a result that is read while other statements run. */
  connect(): Promise<DuckDBConnection> {
    return this.instance.connect();
  }

  close(): void {
    this.connection.closeSync();
    this.instance.closeSync();
  }
}
