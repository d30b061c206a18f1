import { DuckDBInstance, type DuckDBConnection } from '@duckdb/node-api';
import type { Page } from '../../model/page.js';
import { COLUMNS } from './rollup-sql.js';

/** The macros are the functions that routes write for BigQuery. */
const SCHEMA = `
  CREATE TABLE rollups (zoom BIGINT, ${COLUMNS.join(', ')});
  CREATE MACRO div(a, b) AS a // b;
  CREATE MACRO unix_millis(t) AS epoch_ms(t)`;

const INSERT = `
  INSERT INTO rollups SELECT $1::BIGINT, ${COLUMNS.map((_, at) => `cells[${at + 1}]`).join(', ')}
  FROM (SELECT unnest(from_json($2, '[["VARCHAR"]]')) AS cells)`;

const toPlain = (cell: unknown): unknown =>
  typeof cell === 'bigint' ? Number(cell) : cell instanceof Date ? cell.toISOString() : cell;

/** The table `rollups`, in a DuckDB in this process's memory. Make one call at a time. */
export class RollupTable {
  private constructor(
    private readonly instance: DuckDBInstance,
    private readonly connection: DuckDBConnection,
  ) {}

  static async create(): Promise<RollupTable> {
    const instance = await DuckDBInstance.create(':memory:', { enable_external_access: 'false' });
    const connection = await instance.connect();
    await connection.run(SCHEMA);
    return new RollupTable(instance, connection);
  }

  /** Whether a query names only tables, columns and functions that exist here. */
  canAnswer(query: string): Promise<boolean> {
    return this.connection.run(`DESCRIBE ${query}`).then(
      () => true,
      () => false,
    );
  }

  async read(query: string): Promise<Page> {
    const result = await this.connection.runAndReadAll(query);
    return { columns: result.columnNames(), rows: result.getRowsJS().map((row) => row.map(toPlain)) };
  }

  /** Puts a scan's rows in place of those that meet a condition, all or nothing. */
  async replace(
    condition: string,
    pages: AsyncIterable<Page> | Page[],
    zoom: number | null = null,
  ): Promise<void> {
    await this.connection.run(`BEGIN; DELETE FROM rollups WHERE ${condition}`);
    try {
      for await (const { rows } of pages)
        await this.connection.run(INSERT, [zoom && BigInt(zoom), JSON.stringify(rows)]);
    } catch (error) {
      await this.connection.run('ROLLBACK');
      throw error;
    }
    // A checkpoint frees the deleted rows' memory.
    await this.connection.run('COMMIT; CHECKPOINT');
  }

  close(): void {
    this.connection.closeSync();
    this.instance.closeSync();
  }
}
