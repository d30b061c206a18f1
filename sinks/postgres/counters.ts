// A table of sums for each statistic that is worth it, changed in the same transaction as the messages.
import type { Connection } from '../../clients/postgres-connection.js';
import {
  contributions,
  counterTable,
  totals,
  WITH_COUNTERS,
  type Statistic,
  type View,
} from '../../model/views.js';
import type { TableShape } from './catalogue.js';
import { POSTGRES, SQL_TYPES, type Names } from './dialect.js';

/** The first of these counts the contributions, so it is zero only when a group has none left. */
const sumsOf = (statistic: Statistic): string[] => Object.keys(statistic.sums(POSTGRES));

const groupOf = (statistic: Statistic): string[] => [...statistic.keys, 'window_start', 'day'];

/** A group is known by a hash, since its keys can be null, or too long for a b-tree. */
export const COUNTER_TABLES: TableShape[] = WITH_COUNTERS.map((statistic) => ({
  name: counterTable(statistic),
  columns: [
    { name: 'window_start', type: SQL_TYPES.timestamp },
    { name: 'group_hash', type: 'bytea' },
    { name: 'day', type: 'date' },
    ...statistic.keys.map((name) => ({ name, type: SQL_TYPES.string })),
    ...sumsOf(statistic).map((name) => ({ name, type: SQL_TYPES.integer })),
  ],
  primaryKey: 'window_start, group_hash',
  indexes: ['(day)', ...(statistic.keys.includes('channel') ? ['(channel, window_start)'] : [])],
}));

/** Messages to count in or out: a relation with the columns of their table. */
export interface Change {
  messages: string;
  sign: 1 | -1;
}

/** Every writer takes its counters in the same order, so none waits for one that waits for it. */
function upsert(names: Names, statistic: Statistic, changes: readonly Change[], seconds: number): string {
  const [group, sums] = [groupOf(statistic).join(', '), sumsOf(statistic)];
  const parts = changes.map(({ messages, sign }) => {
    const dated = `(SELECT *, ${POSTGRES.day('ts')} AS day FROM ${messages})`;
    return `SELECT ${sign} AS sign, * FROM (${contributions(statistic, dated, seconds, POSTGRES)}) AS part`;
  });
  const hash = `sha256(convert_to(CAST(ROW(${statistic.keys.join(', ')}) AS text), 'UTF8'))`;
  const nets = sums.map((sum) => `SUM(sign * ${sum})`);
  return (
    `INSERT INTO ${names.relation(counterTable(statistic))} AS c (group_hash, ${group}, ${sums.join(', ')}) ` +
    `SELECT ${hash} AS group_hash, ${group}, ${nets.join(', ')} FROM (${parts.join(' UNION ALL ')}) AS parts ` +
    `GROUP BY ${group} HAVING ${nets.map((net) => `${net} <> 0`).join(' OR ')} ` +
    'ORDER BY window_start, group_hash ON CONFLICT (window_start, group_hash) ' +
    `DO UPDATE SET ${sums.map((sum) => `${sum} = c.${sum} + excluded.${sum}`).join(', ')}`
  );
}

/** Runs `tables`, the named queries of a WITH clause, and counts the `changes` that they define. */
export async function count(
  connection: Connection,
  seconds: number,
  { tables, values, changes }: { tables: string[]; values: unknown[]; changes: Change[] },
): Promise<void> {
  const upserts = WITH_COUNTERS.map(
    (statistic, index) =>
      `counted_${index} AS (${upsert(connection, statistic, changes, seconds)} ` +
      `RETURNING ctid AS place, ${sumsOf(statistic)[0]} AS size)`,
  );
  const emptied = WITH_COUNTERS.map(
    (_, index) => `(SELECT CAST(array_agg(place) AS text) FROM counted_${index} WHERE size = 0)`,
  );
  const { rows } = await connection.query(
    `WITH ${[...tables, ...upserts].join(', ')} SELECT ${emptied.join(', ')}`,
    values,
  );
  for (const [index, places] of rows[0].entries()) {
    const table = connection.relation(counterTable(WITH_COUNTERS[index]));
    if (places) await connection.query(`DELETE FROM ${table} WHERE ctid = ANY(CAST($1 AS tid[]))`, [places]);
  }
}

/** Statements that fill the counter tables anew from the table `messages`. */
export function recount(names: Names, messages: string, seconds: number): string[] {
  return WITH_COUNTERS.flatMap((statistic) => [
    `TRUNCATE ${names.relation(counterTable(statistic))}`,
    upsert(names, statistic, [{ messages, sign: 1 }], seconds),
  ]);
}

/** The statistics views that answer from counters. */
export function counterViews(names: Names): View[] {
  return WITH_COUNTERS.map((statistic) => ({
    name: statistic.name,
    sql: totals(statistic, names.relation(counterTable(statistic)), POSTGRES),
  }));
}
