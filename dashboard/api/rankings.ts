import { notBot } from '../filters.js';
import { sql, type Sql } from '../store.js';
import type { Context } from './context.js';
import { pageClause, toPage } from './paging.js';
import type { Paging } from './parameters.js';
import type { Scope } from './scope.js';
import type { Ranking } from './shapes.js';
import { partialSums, total } from './sums.js';

/** For each thing that is ranked: its statistic, and that one's key and sum. */
export const RANKINGS = {
  chatters: ['user_stats', 'username', 'messages'],
  emotes: ['emote_stats', 'emote', 'occurrences'],
  phrases: ['phrase_stats', 'phrase_name', 'matches'],
  hashtags: ['hashtag_stats', 'hashtag', 'occurrences'],
} as const;

export async function rankBy(
  context: Context,
  sums: Sql,
  key: Sql,
  sum: Sql,
  paging: Paging,
  isRanked = sql`TRUE`,
): Promise<Ranking> {
  // As a filter, `isRanked` would be tried on every message rather than on every name.
  const amount = sql`CASE WHEN ${isRanked} THEN ${total(context, sum)} END`;
  const ranked = (clause: Sql) =>
    context.store.query<{ name: string; amount: number; kinds: number }>(sql`
      SELECT name, amount, COUNT(*) OVER () AS kinds FROM (
        SELECT ${key} AS name, ${amount} AS amount FROM ${sums} WHERE ${key} IS NOT NULL GROUP BY ${key}
      ) AS totals WHERE amount > 0 ORDER BY amount DESC, name ${clause}`);
  const rows = await ranked(pageClause(paging));
  const [any] = rows.length === 0 && paging.cursor ? await ranked(sql`LIMIT 1`) : rows;
  return {
    ...toPage(
      rows.map(({ name, amount }) => ({ name, count: amount })),
      paging,
    ),
    distinct: any?.kinds ?? 0,
  };
}

/** Ranks the users in some sums. */
export function rankUsers(
  context: Context,
  sums: Sql,
  sum: Sql,
  options: Paging & { bots: boolean },
): Promise<Ranking> {
  return rankBy(
    context,
    sums,
    sql`username`,
    sum,
    options,
    options.bots ? undefined : notBot(context.filters),
  );
}

/** A ranking by name alone. */
export async function rankNames(
  context: Context,
  kind: keyof typeof RANKINGS,
  scope: Scope,
  options: Paging & { bots: boolean },
): Promise<Ranking> {
  const [statistic, key, sum] = RANKINGS[kind];
  if (kind === 'chatters')
    return rankUsers(context, await partialSums(context, statistic, scope), sql.raw(sum), options);
  const sums = await partialSums(context, statistic, scope, { withoutBots: !options.bots });
  return rankBy(context, sums, sql.raw(key), sql.raw(sum), options);
}

/** A ranking in which emotes have their images. */
export async function rank(
  context: Context,
  kind: keyof typeof RANKINGS,
  scope: Scope,
  options: Paging & { bots: boolean },
): Promise<Ranking> {
  const ranking = await rankNames(context, kind, scope, options);
  if (kind !== 'emotes') return ranking;
  const { imageOf } = await context.catalogue();
  return {
    ...ranking,
    items: ranking.items.map((item) => ({ ...item, image: imageOf(item.name, scope.channel) })),
  };
}
