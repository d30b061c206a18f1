import type { DuckDBConnection } from '@duckdb/node-api';
import { NONE } from '../../model/message.js';
import { CellError, toCell } from '../../model/rows.js';
import type { Cell, ColumnType, Table } from '../../model/tables.js';
import { DUCKDB, quote } from './dialect.js';
import { systemColumns } from './schema.js';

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

  constructor(readonly table: Table<Element>) {
    this.requiredColumns = table.columns.filter(({ required }) => required).length;
    this.cells = table.columns.map(() => []);
  }

  get size(): number {
    return this.keys.length;
  }

  /** Whether no row has a value in a column. */
  isEmpty(column: string): boolean {
    return this.cellsOf(column).length === 0;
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

  /** The columns in which no row has a value, as constants. */
  emptyColumns(): string[] {
    const empty = this.table.columns.filter((_, index) => this.cells[index].length === 0);
    return empty.map(({ name, type }) => `${fromCell('NULL', type)} AS ${quote(name)}`);
  }

  /** Puts the other columns in a new temporary table, and returns a query of their rows, with rising versions. */
  async load(connection: DuckDBConnection, name: string, firstVersion: number): Promise<string> {
    const columns = [systemColumns(this.table)[0], ...this.table.columns];
    const texts: string[] = [];
    const split = [`unnest(range(${firstVersion}, ${firstVersion + this.size})) AS version`];
    const selected = [this.keys, ...this.cells].flatMap((cells, index) => {
      const { name, type } = columns[index];
      if (cells.length === 0) return [];
      const { text, toList, toValue } = pack(cells, type);
      const field = `c${texts.push(text)}`;
      split.push(`unnest(${toList(field)}) AS ${field}`);
      return `${toValue(field)} AS ${quote(name)}`;
    });

    // A bound parameter would be folded into a constant, value by value, which is far slower.
    await connection.run(
      `CREATE OR REPLACE TEMP TABLE ${name} (${texts.map((_, at) => `c${at + 1} VARCHAR`).join(', ')})`,
    );
    const appender = await connection.createAppender(name, 'main', 'temp');
    for (const text of texts) appender.appendVarchar(text);
    appender.endRow();
    appender.closeSync();
    return `SELECT version, ${selected.join(', ')} FROM (SELECT ${split.join(', ')} FROM ${name})`;
  }
}

/** A column as one string, with the SQL that makes a list of it, and a value of each of its items. */
interface Packed {
  text: string;
  toList(sql: string): string;
  toValue(sql: string): string;
}

const BETWEEN_ROWS = '\x1f';
const BETWEEN_ITEMS = '\x1e';

/** Joins cells with separators, unless some text is empty or has one in it: then it takes the slower JSON. */
function pack(cells: Cell[], type: ColumnType): Packed {
  const isList = type === 'string[]';
  if ((isList || type === 'string') && !cells.every(canJoin)) {
    const text = JSON.stringify(cells);
    const toList = (sql: string): string =>
      `from_json_strict(${sql}, '${isList ? '[["VARCHAR"]]' : '["VARCHAR"]'}')`;
    return { text, toList, toValue: (sql) => fromCell(sql, type) };
  }
  const joinable = isList ? cells.map((list) => (list as string[] | null)?.join(BETWEEN_ITEMS)) : cells;
  const toText = (sql: string): string => `nullif(${sql}, '')`;
  return {
    text: joinable.join(BETWEEN_ROWS),
    toList: (sql) => `string_split(${sql}, '${BETWEEN_ROWS}')`,
    toValue: (sql) =>
      fromCell(isList ? `string_split(${toText(sql)}, '${BETWEEN_ITEMS}')` : toText(sql), type),
  };
}

function canJoin(cell: Cell): boolean {
  if (typeof cell === 'string')
    return cell !== '' && !cell.includes(BETWEEN_ROWS) && !cell.includes(BETWEEN_ITEMS);
  return cell === null || (cell as string[]).every(canJoin);
}

function fromCell(sql: string, type: ColumnType): string {
  if (type === 'timestamp') return `epoch_ms(${fromCell(sql, 'integer')})`;
  return `CAST(${type === 'string[]' ? `coalesce(${sql}, [])` : sql} AS ${DUCKDB.type(type)})`;
}
