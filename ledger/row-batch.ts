import type { DuckDBConnection } from '@duckdb/node-api';
import { NONE } from '../model/message.js';
import { CellError, toCell } from '../model/rows.js';
import type { Cell, Table } from '../model/tables.js';
import { quote, systemColumns } from './dialect.js';
import { fromCell, loadColumns, pack, type PackedColumn } from './pack.js';

/**
 * Rows on their way into one table, by column. Each column crosses into DuckDB as one string, which it
 * takes apart on its own threads: a native call for each cell would cost more than the whole pipeline.
 */
export class RowBatch<Element> {
  private readonly keys: Cell[] = [];
  /** Nulls and empty lists take no room until a later row has a value. */
  private readonly cells: Cell[][];

  /** The fields of the last element, in order, and the index of each one's column. */
  private readonly fields: string[] = [];
  private readonly columnOfField: number[] = [];
  private readonly requiredColumns: number;
  private packed: PackedColumn[] | undefined;

  constructor(readonly table: Table<Element>) {
    this.requiredColumns = table.columns.filter(({ required }) => required).length;
    this.cells = table.columns.map(() => []);
  }

  get size(): number {
    return this.keys.length;
  }

  /** A column's values, which may lack the nulls at its end. */
  cellsOf(column: string): readonly Cell[] {
    return this.cells[this.table.columns.findIndex(({ name }) => name === column)];
  }

  /** Adds a row under its key, or its key's hash. Throws a `CellError`, and adds nothing, if it does not fit. */
  add(element: Element, key: string | number): void {
    const { columns } = this.table;
    const row = this.keys.length;
    let required = 0;
    let at = 0;
    try {
      // V8 reads the properties of a for-in loop several times faster than properties looked up by name.
      for (const field in element) {
        const value: unknown = element[field];
        if (this.fields[at] !== field) this.learnField(at, field);
        const index = this.columnOfField[at++];
        if (value == null || value === NONE || index < 0) continue;
        const cells = this.cells[index];
        while (cells.length < row) cells.push(null);
        cells.push(toCell(columns[index], value));
        if (columns[index].required) required++;
      }
      if (required < this.requiredColumns) {
        const missing = columns.find(({ required }, index) => required && this.cells[index].length <= row)!;
        throw new CellError(`${missing.field} is missing`);
      }
    } catch (error) {
      for (const cells of this.cells) cells.length = Math.min(cells.length, row);
      throw error;
    }
    this.keys.push(key);
  }

  private learnField(at: number, field: string): void {
    this.fields[at] = field;
    this.columnOfField[at] = this.table.columns.findIndex((column) => column.field === field);
  }

  /** The columns in which no row has a value, by name, as constants to select. */
  emptyColumns(): Map<string, string> {
    const empty = this.table.columns.filter((_, index) => this.cells[index].length === 0);
    return new Map(empty.map(({ name, type }) => [name, `${fromCell('NULL', type)} AS ${quote(name)}`]));
  }

  /** Packs the other columns, which a caller can do while DuckDB is still busy. Add no row afterwards. */
  pack(): readonly PackedColumn[] {
    const columns = [systemColumns(this.table)[0], ...this.table.columns];
    return (this.packed ??= [this.keys, ...this.cells].flatMap((cells, index) => {
      const { name, type } = columns[index];
      return cells.length === 0 ? [] : { name, ...pack(cells, type, this.size) };
    }));
  }

  /** Puts the packed columns in a new temporary table, and returns a query of their rows, with rising versions. */
  load(connection: DuckDBConnection, name: string, firstVersion: number): Promise<string> {
    const versions = `unnest(range(${firstVersion}, ${firstVersion + this.size})) AS version`;
    return loadColumns(connection, name, this.pack(), versions);
  }
}
