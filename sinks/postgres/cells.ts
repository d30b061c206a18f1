// Rows as PostgreSQL can hold them.
import { digest } from '../../model/hash.js';
import type { Cell, Row, Table } from '../../model/tables.js';

/** The text columns that have a b-tree, whose entries hold about 2,700 bytes at most. */
const INDEXED = new Set(['channel', 'username', 'user_id']);
const MAX_INDEXED_BYTES = 2000;
const KEPT_CHARACTERS = 200;

/** The primary key. Unlike the key itself, it is short, and tells apart keys that differ only by a NUL. */
export function keyHash(key: string): string {
  return digest(key);
}

/** PostgreSQL's text cannot hold NUL, so the symbol for it stands in. */
export const NUL_SYMBOL = '␀';

function withoutNul(text: string): string {
  return text.includes('\0') ? text.replaceAll('\0', NUL_SYMBOL) : text;
}

/** A column's text as it is stored. A name too long for its index is cut, and a hash keeps it distinct. */
export function storedText(column: string, text: string): string {
  const clean = withoutNul(text);
  if (clean.length * 3 <= MAX_INDEXED_BYTES || !INDEXED.has(column)) return clean;
  if (Buffer.byteLength(clean) <= MAX_INDEXED_BYTES) return clean;
  return `${clean.slice(0, KEPT_CHARACTERS).toWellFormed()}…${digest(text)}`;
}

/** A row as a JSON object. Nulls and empty lists, which most cells are, are left out. */
export function toRecord(table: Table, row: Row): string {
  const record: Record<string, Cell> = {
    key_hash: keyHash(row.key),
    key: withoutNul(row.key),
    version: row.version,
  };
  for (const { name, type } of table.columns) {
    const cell = row[name];
    if (cell == null) continue;
    if (typeof cell === 'string') record[name] = storedText(name, cell);
    else if (type === 'timestamp') record[name] = new Date(cell as number).toISOString();
    else if (typeof cell !== 'object') record[name] = cell;
    else if (cell.length > 0) record[name] = cell.map(withoutNul);
  }
  return JSON.stringify(record);
}
