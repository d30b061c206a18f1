import type { DuckDBConnection } from '@duckdb/node-api';
import type { Cell, ColumnType } from '../model/tables.js';
import { DUCKDB, quote } from './dialect.js';

/** A column as one string, with the SQL that makes an item of it for each row, and a value of an item. */
export interface Packed {
  text: string;
  toItems(sql: string): string;
  toValue(sql: string): string;
}

export type PackedColumn = Packed & { name: string };

const BETWEEN_ROWS = '\x1f';
const BETWEEN_ITEMS = '\x1e';

/** Joins cells with separators, unless some text is empty or has one in it: then it takes the slower JSON. */
export function pack(cells: Cell[], type: ColumnType, rows: number): Packed {
  const isList = type === 'string[]';
  const asIs = (sql: string): string => fromCell(sql, type);
  if (!isList && cells.length === rows && cells.every((cell) => cell === cells[0])) {
    return { text: String(cells[0]), toItems: (sql) => sql, toValue: asIs };
  }
  if (isList ? !cells.every(canJoinList) : type === 'string' && !cells.every(canJoin)) {
    const shape = isList ? '[["VARCHAR"]]' : '["VARCHAR"]';
    const toItems = (sql: string): string => `unnest(from_json_strict(${sql}, '${shape}'))`;
    return { text: JSON.stringify(cells), toItems, toValue: asIs };
  }
  const toText = (sql: string): string => `nullif(${sql}, '')`;
  return {
    text: cells.every(isWhole)
      ? joinDigits(cells)
      : (isList ? cells.map(joinList) : cells).join(BETWEEN_ROWS),
    toItems: (sql) => `unnest(string_split(${sql}, '${BETWEEN_ROWS}'))`,
    toValue: (sql) => asIs(isList ? `string_split(${toText(sql)}, '${BETWEEN_ITEMS}')` : toText(sql)),
  };
}

/** Puts columns in a new temporary table, and returns a query of their rows. `versions` selects one more. */
export async function loadColumns(
  connection: DuckDBConnection,
  table: string,
  columns: readonly PackedColumn[],
  versions?: string,
): Promise<string> {
  const split = columns.map(({ toItems }, at) => `${toItems(`c${at}`)} AS c${at}`);
  const selected = columns.map(({ name, toValue }, at) => `${toValue(`c${at}`)} AS ${quote(name)}`);
  if (versions) {
    split.unshift(versions);
    selected.unshift('version');
  }
  // A bound parameter would be folded into a constant, value by value, which is far slower.
  await connection.run(
    `CREATE OR REPLACE TEMP TABLE ${table} (${columns.map((_, at) => `c${at} VARCHAR`).join(', ')})`,
  );
  const appender = await connection.createAppender(table, 'main', 'temp');
  for (const { text } of columns) appender.appendVarchar(text);
  appender.endRow();
  appender.closeSync();
  return `SELECT ${selected.join(', ')} FROM (SELECT ${split.join(', ')} FROM ${table})`;
}

function isWhole(cell: Cell): cell is number {
  return Number.isSafeInteger(cell) && (cell as number) >= 0;
}

/** As `join`, which takes four times as long over times and hashes, since it prints them as doubles. */
function joinDigits(numbers: readonly number[]): string {
  const bytes = Buffer.allocUnsafe(numbers.length * 17);
  let at = bytes.length;
  for (let row = numbers.length - 1; row >= 0; row--) {
    const high = Math.floor(numbers[row] / 1e8);
    at = putDigits(bytes, at, numbers[row] - high * 1e8, high > 0 ? 8 : 1);
    at = putDigits(bytes, at, high, 0);
    bytes[--at] = BETWEEN_ROWS.charCodeAt(0);
  }
  return bytes.toString('latin1', at + 1);
}

/** Writes a small number so that it ends before `end`, padded to `width`, and returns where it starts. */
function putDigits(bytes: Buffer, end: number, value: number, width: number): number {
  let at = end;
  for (let rest = value | 0; rest > 0 || at > end - width; rest = (rest / 10) | 0)
    bytes[--at] = 48 + (rest % 10);
  return at;
}

function canJoin(cell: Cell): boolean {
  return cell === null || (cell !== '' && !(cell as string).includes(BETWEEN_ROWS));
}

function canJoinList(cell: Cell): boolean {
  return cell === null || (cell as string[]).every((item) => canJoin(item) && !item.includes(BETWEEN_ITEMS));
}

function joinList(cell: Cell): string | undefined {
  const list = cell as string[] | null;
  return list?.length === 1 ? list[0] : list?.join(BETWEEN_ITEMS);
}

export function fromCell(sql: string, type: ColumnType): string {
  if (type === 'timestamp') return `epoch_ms(${fromCell(sql, 'integer')})`;
  return `CAST(${type === 'string[]' ? `coalesce(${sql}, [])` : sql} AS ${DUCKDB.type(type)})`;
}

export function packIntegers(columns: Record<string, Cell[]>): PackedColumn[] {
  return Object.entries(columns).map(([name, cells]) => ({ name, ...pack(cells, 'integer', cells.length) }));
}
