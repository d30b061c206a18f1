import type { ColumnType } from './columns.js';

/** What differs between SQL stores. Each function takes and returns SQL. */
export interface Dialect {
  /** A quoted column name. */
  identifier(name: string): string;
  /** A quoted reference to a table or view of the store. */
  relation(name: string): string;
  type(type: ColumnType): string;
  /** The start of the window, aligned to the epoch, that holds a timestamp. */
  windowStart(timestamp: string, seconds: number): string;
  /** A timestamp's UTC date. */
  day(timestamp: string): string;
  /** A join clause that gives a row for each item of a list, as the column `alias`. */
  joinItems(list: string, alias: string): string;
  /** A timestamp as whole epoch milliseconds, and the reverse. */
  toMillis(timestamp: string): string;
  fromMillis(millis: string): string;
  /** One whole number over another, without the remainder. */
  quotient(dividend: string, divisor: number): string;
  /** A list of the whole numbers from `first` to `last`. */
  series(first: string, last: string): string;
  /** What the one group of a pattern matches in a text, or else null or nothing. The pattern has no `'` or `\`. */
  extract(text: string, pattern: string): string;
}
