import { isDate } from 'node:util/types';
import { LAST_TIME } from './message.js';
import type { Cell, Column, ColumnType, Row, Table } from './tables.js';

/** A value that its column cannot hold. */
export class CellError extends Error {}

/** A field's value as its column holds it. Throws a `CellError` if it is of another type, or out of range. */
export function toCell({ field, type, required, range }: Column, value: unknown): Cell {
  if (value == null) {
    if (!required) return type === 'string[]' ? [] : null;
    throw new CellError(`${field} is missing`);
  }
  const cell = convert(type, value);
  if (cell === undefined) throw new CellError(`${field} must be ${wanted(type)}, not ${show(value)}`);
  const allowed = range?.(cell as never);
  if (allowed) throw new CellError(`${field} must be ${allowed}, not ${show(value)}`);
  return cell;
}

function wanted(type: ColumnType): string {
  return type === 'timestamp' ? 'a time from 1970 to 9999' : `of type ${type}`;
}

function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.slice(0, 60));
  if (isDate(value)) return value.toJSON() ?? 'an invalid date';
  return typeof value === 'number' ? String(value) : Array.isArray(value) ? 'this list' : typeof value;
}

/** Undefined if the value is not of that type. Lone surrogates, which no store takes, become U+FFFD. */
function convert(type: ColumnType, value: unknown): Cell | undefined {
  switch (type) {
    case 'string':
      if (typeof value === 'string') return value.toWellFormed();
      break;
    case 'string[]':
      // `includes` finds the holes of a sparse list, which `every` skips.
      if (Array.isArray(value) && !value.includes(undefined)) {
        if (value.every(isCleanString)) return value;
        if (value.every((item) => typeof item === 'string')) return value.map((item) => item.toWellFormed());
      }
      break;
    case 'integer':
      if (typeof value === 'bigint' && Number.isSafeInteger(Number(value))) return Number(value);
      if (Number.isSafeInteger(value)) return value as number;
      break;
    case 'float':
      if (Number.isFinite(value)) return value as number;
      break;
    case 'boolean':
      if (typeof value === 'boolean') return value;
      break;
    case 'timestamp': {
      const time = isDate(value) ? value.getTime() : value;
      if (typeof time === 'number' && time >= 0 && time <= LAST_TIME) return Math.floor(time);
    }
  }
  return undefined;
}

function isCleanString(value: unknown): value is string {
  return typeof value === 'string' && value.isWellFormed();
}

const blanks = new WeakMap<readonly Column[], () => Row>();

/**
 * A row of nulls to fill in. It comes from a compiled object literal: an object that gains this many properties
 * one by one becomes a hash table in V8, which is several times slower to fill, copy and write out.
 */
function blankRow({ columns }: Pick<Table, 'columns'>): Row {
  let make = blanks.get(columns);
  if (!make) {
    const cells = columns.map(({ name }) => `${JSON.stringify(name)}: null,`).join('');
    blanks.set(columns, (make = new Function(`return { ${cells} key: '', version: 0 };`) as () => Row));
  }
  return make();
}

/** The row for an element. Throws a `CellError` if a field does not fit its column. */
export function toRow<Element>(table: Table<Element>, element: Element, version: number): Row {
  const row = blankRow(table);
  row.version = version;
  for (const column of table.columns) {
    row[column.name] = toCell(column, (element as Record<string, unknown>)[column.field]);
  }
  row.key = table.keyOf(element);
  return row;
}

/** The element that a row was made from, as far as its columns tell. */
export function fromRow<Element>(table: Table<Element>, row: Readonly<Record<string, unknown>>): Element {
  return Object.fromEntries(table.columns.map(({ name, field }) => [field, row[name]])) as Element;
}

/** A row as JSON has it, with ISO 8601 times. A message in this form reads back as our own record. */
export function toJsonRow(table: Table, row: Row): Record<string, Cell> {
  const json = blankRow(table);
  for (const { name, type } of table.columns) {
    const cell = row[name];
    json[name] = type === 'timestamp' && cell !== null ? new Date(cell as number).toISOString() : cell;
  }
  json.key = row.key;
  json.version = row.version;
  return json;
}

/** Hands out versions: the time in microseconds, rising strictly even if the clock steps back. */
export class VersionClock {
  constructor(public last = 0) {}

  /** Reserves `count` versions in a row, and returns the first. */
  take(count: number): number {
    const first = Math.max(this.last + 1, Date.now() * 1000);
    if (count > 0) this.last = first + count - 1;
    return first;
  }
}
