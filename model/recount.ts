// SQL with which `verify` compares a store's counters to a recount of its messages.
import { definition, type Dialect, type Statistic } from './views.js';

export function statisticCheck(
  statistic: Statistic,
  seconds: number,
  dialect: Dialect,
  filter: string,
): string {
  const recounted = definition(statistic, 'messages', seconds, dialect);
  return disagreements(`SELECT * FROM ${statistic.name}`, recounted, statistic.keys, filter, dialect);
}

/** By day, how many groups differ between two queries, with the first of them. */
export function disagreements(
  stored: string,
  recounted: string,
  keys: readonly string[],
  filter: string,
  dialect: Dialect,
): string {
  return `WITH a AS (SELECT * FROM (${stored}) AS s WHERE ${filter}), b AS (SELECT * FROM (${recounted}) AS s WHERE ${filter})
    SELECT ${dialect.day('window_start')} AS day, count(*) AS "rows", min(concat_ws(' ', window_start, ${keys.join(', ')})) AS example
    FROM (SELECT DISTINCT window_start, ${keys.join(', ')}
      FROM ((SELECT * FROM a EXCEPT ALL SELECT * FROM b) UNION ALL (SELECT * FROM b EXCEPT ALL SELECT * FROM a)) AS d) AS g
    GROUP BY 1 ORDER BY 1`;
}
