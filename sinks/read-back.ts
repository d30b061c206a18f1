import type { Identity } from '../model/events.js';
import type { Cell, Layout, Row, Table } from '../model/tables.js';

export type { Identity };

/** From one time up to, and not including, another, in epoch milliseconds. */
export interface Period {
  from: number;
  to: number;
}

/** What maintenance needs of an output that can be read back, besides its `Sink`. It fails as a sink does. */
export interface ReadBack {
  /** The same as its sink's. */
  readonly name: string;
  /** The layout that it has, or nothing if chatbeam has never written there. */
  layout(): Promise<Layout | undefined>;
  /** Pages of a table's rows. Only a store of files repeats a key, and then the highest version holds. */
  rows(table: Table, period: Period): AsyncIterable<Row[]>;
  /** Of the messages whose login, or whose user id in lower case, is one of `names`. */
  identities(names: readonly string[]): Promise<Identity[]>;
  /** Deletes rows that no counter depends on. */
  remove(table: Table, keys: readonly string[]): Promise<void>;
  /** For a store whose sink only hides what it erases: deletes those rows now. */
  purge?(): Promise<void>;
  /** The hashes of the users who are kept out. */
  keptOut(): Promise<readonly string[]>;
  keepOut(hashes: readonly string[]): Promise<void>;
  close(): Promise<void>;
}

/** Where a store keeps the hashes of forgotten users. */
export const ERASURES = 'chatbeam_erasures';

/** A row, from the values that a driver gives by column. A column that the store lacks is empty. */
export function rowFrom(table: Table, record: Readonly<Record<string, unknown>>): Row {
  const row: Row = { key: String(record.key), version: Number(record.version) };
  for (const { name, type } of table.columns) {
    const value = record[name];
    if (value == null) row[name] = type === 'string[]' ? [] : null;
    else row[name] = type === 'timestamp' ? new Date(value as string).getTime() : (value as Cell);
  }
  return row;
}
