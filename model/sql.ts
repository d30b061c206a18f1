import { types } from 'node:util';
import type { Dialect } from './views.js';

export type Scalar = string | number | boolean | Date | null;

/** What may stand in a `sql` template. A list is written in brackets, for `IN ${list}`. */
export type Value = Scalar | Sql | readonly (Scalar | Sql)[];

/** A dialect, and how it writes constants. */
export interface Syntax extends Dialect {
  /** Any text at all, as a constant. */
  text(value: string): string;
  /** `YYYY-MM-DD HH:MM:SS.mmm` in UTC, as a constant. */
  time(utc: string): string;
}

/** What queries over the views need of a store's SQL. `Dialect` works on strings, so wrap its results in `sql.raw`. */
export interface StoreDialect extends Syntax {
  /** Whether a list column holds an item. */
  listHas(list: Sql, item: string): Sql;
  /** How many items of a list column meet a condition, in which each is called `item`. */
  listCount(list: Sql, condition: Sql): Sql;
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

/** A piece of SQL. Its values are quoted when a store runs it, in that store's way. */
export class Sql {
  constructor(readonly render: (syntax: Syntax) => string) {}
}

/** The part of a `StoreDialect` that its `Dialect` already knows. */
export const ARITHMETIC: Pick<StoreDialect, 'epochMs' | 'divide'> = {
  epochMs: (timestamp) => new Sql((syntax) => syntax.toMillis(timestamp.render(syntax))),
  divide: (dividend, divisor) => new Sql((syntax) => syntax.quotient(dividend.render(syntax), divisor)),
};

/** `IN ()` is not SQL, and `NOT IN (NULL)` is never true. */
const NO_STRINGS = `(SELECT '' FROM (SELECT 1) AS one WHERE FALSE)`;

/** The years that every store's timestamps cover. */
const EARLIEST = Date.parse('0001-01-01T00:00:00Z');
const LATEST = Date.parse('9999-12-31T23:59:59.999Z');

const storable = (time: number): Date => new Date(Math.min(Math.max(time, EARLIEST), LATEST));

function write(value: Value, syntax: Syntax): string {
  if (value instanceof Sql) return value.render(syntax);
  if (value === null) return 'NULL';
  if (typeof value === 'string') return syntax.text(value);
  if (typeof value === 'boolean') return value ? 'TRUE' : 'FALSE';
  // After a minus sign, a negative number would start a comment.
  if (typeof value === 'number' && Number.isFinite(value)) return value < 0 ? `(${value})` : String(value);
  if (Array.isArray(value)) {
    return value.length === 0 ? NO_STRINGS : `(${value.map((item) => write(item, syntax)).join(', ')})`;
  }
  if (types.isDate(value))
    return syntax.time(storable(value.getTime()).toISOString().replace('T', ' ').slice(0, -1));
  throw new TypeError(`${String(value)} is not a value for SQL.`);
}

/** SQL whose values stay values: sql`SELECT text FROM messages WHERE channel = ${name}`. Pieces nest. */
export function sql(strings: TemplateStringsArray, ...values: Value[]): Sql {
  return new Sql((syntax) =>
    strings.reduce((text, string, index) => text + write(values[index - 1], syntax) + string),
  );
}

/** SQL of our own, as it stands. Never pass it what a user wrote. */
sql.raw = (text: string): Sql => new Sql(() => text);

/** A quoted column name, for those that some store reserves, such as `count`, `filter` and `key`. */
sql.column = (name: string): Sql => new Sql((syntax) => syntax.identifier(name));

sql.join = (values: readonly Value[], separator = ', '): Sql =>
  new Sql((syntax) => values.map((value) => write(value, syntax)).join(separator));

/** All the conditions that are given. With none, it is true. */
sql.and = (...conditions: (Sql | false | '' | null | undefined)[]): Sql => {
  const given = conditions.filter((condition) => condition instanceof Sql).map((each) => sql`(${each})`);
  return given.length > 0 ? sql`(${sql.join(given, ' AND ')})` : sql`TRUE`;
};

/** From `from` up to but not including `to`, in epoch milliseconds. Either end may be open. */
export interface TimeRange {
  from?: number;
  to?: number;
}

/**
 * Bounds a view's time column, such as `ts` or `m.window_start`. It bounds the view's `day` too, which
 * is what lets BigQuery skip partitions.
 */
export function during(column: string, { from, to }: TimeRange): Sql {
  const [time, day] = [column, column.replace(/[^.]+$/, 'day')].map(sql.raw);
  const date = (at: number): Sql => sql.raw(`DATE '${storable(at).toISOString().slice(0, 10)}'`);
  return sql.and(
    from !== undefined && sql`${time} >= ${storable(from)} AND ${day} >= ${date(from)}`,
    to !== undefined && sql`${time} < ${storable(to)} AND ${day} <= ${date(to - 1)}`,
  );
}
