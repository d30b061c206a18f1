import { ChatbeamError } from '../../model/errors.js';
import type { Page } from '../../model/page.js';
import type { Sql, Syntax } from './sql.js';

/** What differs between stores. The model's part works on strings, so wrap its results in `sql.raw`. */
export interface StoreDialect extends Syntax {
  /** Whether a list column holds an item. */
  listHas(list: Sql, item: string): Sql;
  listLength(list: Sql): Sql;
  /** Text in lower case: at least its ASCII, and the letters that `sample` has in either case. */
  lower(text: Sql, sample: string): Sql;
  /** Whether text holds `part`, in any case. No character of `part` is special. */
  textHas(text: Sql, part: string): Sql;
  /** A timestamp as whole epoch milliseconds. */
  epochMs(timestamp: Sql): Sql;
  /** One whole number over another, without the remainder. */
  divide(dividend: Sql, divisor: number): Sql;
}

/** One kind of store. */
export interface Backend {
  kind: 'duckdb' | 'postgres' | 'bigquery';
  /** Its file or address, without secrets. */
  name: string;
  dialect: StoreDialect;
  read(statement: string): Promise<Page>;
  /** Returns how many rows changed. */
  edit(statement: string): Promise<number>;
  windowSeconds(): Promise<number>;
  /** The time before which retention has dropped the messages and kept their counters, if it can. */
  horizon?(): Promise<number>;
  close(): Promise<void>;
}

/** Nothing has been stored there yet. A run may change that at any time. */
export class NoStoreError extends ChatbeamError {}
