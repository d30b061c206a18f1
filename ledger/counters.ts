import {
  contributions,
  counterTable,
  totals,
  WITH_COUNTERS,
  type Statistic,
  type View,
} from '../model/views.js';
import { DUCKDB, widen } from './dialect.js';

// A counter table holds partial sums, which its view adds up: appending is twice as fast as updating.
// The sums come from the views' own definitions, so no pipeline can make them disagree with the messages.

export const COUNTER_TABLES = WITH_COUNTERS.map(counterTable);

function summed(statistic: Statistic, parts: string, sign: 1 | -1 = 1): string {
  const sums = Object.keys(statistic.sums(DUCKDB)).map(
    (sum) => `CAST(${sign} * SUM(${sum}) AS BIGINT) AS ${sum}`,
  );
  return `SELECT ${[...statistic.keys, 'window_start', 'day', ...sums].join(', ')} FROM ${parts} GROUP BY ALL`;
}

function sumsOver(statistic: Statistic, messages: string, seconds: number, sign: 1 | -1 = 1): string {
  return summed(statistic, `(${contributions(statistic, messages, seconds, DUCKDB)})`, sign);
}

/** Statements that make some counter tables anew from the stored messages. */
export function recount(seconds: number, tables: readonly string[]): string[] {
  return WITH_COUNTERS.filter((statistic) => tables.includes(counterTable(statistic))).map(
    (statistic) =>
      `CREATE OR REPLACE TABLE ${counterTable(statistic)} AS ` +
      `${sumsOver(statistic, 'messages', seconds)} ORDER BY window_start`,
  );
}

/**
 * Statements that count the rows of `table`, which has the columns of the messages table, in or out.
 * It may lack the columns in `empty`, which gives the constant for each.
 */
export function count(
  table: string,
  seconds: number,
  sign: 1 | -1,
  empty: ReadonlyMap<string, string> = new Map(),
): string[] {
  return WITH_COUNTERS.filter(({ each, requires = each?.list }) => !requires || !empty.has(requires)).map(
    (statistic) => {
      const read = new Set(contributions(statistic, table, seconds, DUCKDB).match(/\w+/g));
      const constants = [...empty].flatMap(([name, constant]) => (read.has(name) ? constant : []));
      const messages = widen(table, [...constants, `${DUCKDB.day('ts')} AS day`]);
      return `INSERT INTO ${counterTable(statistic)} ${sumsOver(statistic, messages, seconds, sign)}`;
    },
  );
}

/** Statements that merge the partial sums in the windows of `messages`' rows, and drop those that are zero. */
export function compact(messages: string, windowSeconds: number): string[] {
  return WITH_COUNTERS.flatMap((statistic) => {
    const table = counterTable(statistic);
    const windows = `SELECT ${DUCKDB.windowStart('ts', statistic.seconds ?? windowSeconds)} FROM ${messages}`;
    const filter = `window_start IN (${windows})`;
    const [size] = Object.keys(statistic.sums(DUCKDB));
    return [
      `CREATE TEMP TABLE merged AS ${summed(statistic, `(FROM ${table} WHERE ${filter})`)}`,
      `DELETE FROM ${table} WHERE ${filter}`,
      `INSERT INTO ${table} FROM merged WHERE ${size} <> 0 ORDER BY window_start`,
      'DROP TABLE merged',
    ];
  });
}

/** The statistics views that answer from counters. */
export function counterViews(): View[] {
  return WITH_COUNTERS.map((statistic) => ({
    name: statistic.name,
    sql: totals(statistic, counterTable(statistic), DUCKDB),
  }));
}
