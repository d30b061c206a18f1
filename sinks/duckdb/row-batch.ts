import type { DuckDBConnection } from '@duckdb/node-api';
import { toCell } from '../../model/rows.js';
import { type Cell, type ColumnType, type Table } from '../../model/tables.js';
import { DUCKDB, quote } from './dialect.js';
import { systemColumns } from './schema.js';

/** The temporary table that `RowBatch.stage` fills. */
export const STAGED = 'staged';

/**
 * Rows on their way into one table, by column. Each column crosses into DuckDB as one string, which it
 * takes apart on its own threads: a native call for each cell would cost more than the whole pipeline.
 */
export class RowBatch<Element> {
  private readonly keys: Cell[] = [];
  private readonly cells: Cell[][];

  constructor(readonly table: Table<Element>) {
    this.cells = table.columns.map(() => []);
  }

  get size(): number {
    return this.keys.length;
  }

  /** Adds a row under its key, or its key's hash. Throws a `CellError`, and adds nothing, if it does not fit. */
  add(element: Element, key: string | number): void {
    const { columns } = this.table;
    const row = this.keys.length;
    for (let index = 0; index < columns.length; index++) {
      const column = columns[index];
      this.cells[index][row] = toCell(column, (element as Record<string, unknown>)[column.field]);
    }
    this.keys.push(key);
  }

  /** Makes the table `STAGED` hold these rows, with versions that rise from `firstVersion`. */
  async stage(connection: DuckDBConnection, firstVersion: number): Promise<void> {
    const [key] = systemColumns(this.table);
    const columns = [key, ...this.table.columns];
    const packed: string[] = [];
    const selected = [this.keys, ...this.cells].map((cells, index) => {
      const { name, type } = columns[index];
      cells.length = this.size;
      if (cells.every(isEmpty))
        return `CAST(${type === 'string[]' ? '[]' : 'NULL'} AS ${DUCKDB.type(type)}) AS ${quote(name)}`;
      return `${unpack(`c${packed.push(JSON.stringify(cells))}`, type)} AS ${quote(name)}`;
    });
    const versions = `unnest(range(${firstVersion}, ${firstVersion + this.size})) AS version`;

    // A bound parameter would be folded into a constant, value by value, which is far slower.
    await connection.run(
      `CREATE OR REPLACE TEMP TABLE packed (${packed.map((_, index) => `c${index + 1} VARCHAR`).join(', ')})`,
    );
    const appender = await connection.createAppender('packed', 'main', 'temp');
    try {
      for (const text of packed) appender.appendVarchar(text);
      appender.endRow();
      appender.flushSync();
    } finally {
      // An appender that still holds rows would commit them after a rollback.
      appender.clear();
      appender.closeSync();
    }
    await connection.run(
      `CREATE OR REPLACE TEMP TABLE ${STAGED} AS SELECT ${versions}, ${selected.join(', ')} FROM packed; ` +
        'DROP TABLE packed',
    );
  }
}

function isEmpty(cell: Cell): boolean {
  return cell === null || (typeof cell === 'object' && cell.length === 0);
}

function unpack(json: string, type: ColumnType): string {
  if (type === 'timestamp') return `epoch_ms(${unpack(json, 'integer')})`;
  const element = type === 'string[]' ? '["VARCHAR"]' : `"${DUCKDB.type(type)}"`;
  return `unnest(from_json_strict(${json}, '[${element}]'))`;
}
