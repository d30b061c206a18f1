// Every figure is a sum over the definitions in model/views.ts, so the API and the views cannot disagree.
import { contributions, STATISTICS, type Statistic } from '../../model/views.js';
import { notBot } from '../filters.js';
import { sql, type Sql } from '../store.js';
import type { Context } from './context.js';
import { within, type Scope } from './scope.js';

const HASHTAGS: Statistic = {
  name: 'hashtag_stats',
  keys: ['channel', 'hashtag'],
  each: { list: 'hashtags', as: 'hashtag' },
  sums: () => ({ occurrences: '1' }),
  worthCounting: false,
};

/** Bluesky's posts name their author by a DID alone. */
const PERSON = `COALESCE(m.username, CASE WHEN m.user_id LIKE 'did:%' THEN m.user_id END)`;

interface Options {
  withoutBots?: boolean;
  /** Every row then lies in one bucket of this length. */
  bucketSeconds?: number;
  /** The items of the statistic's list to count. All by default. */
  only?: readonly string[];
}

/**
 * A relation of a statistic's keys, `window_start` and partial sums, which add up to its totals in the scope.
 * DuckDB's counters answer for the whole windows in it, and the messages for the ends that are left.
 */
export async function partialSums(
  context: Context,
  name: string,
  scope: Scope,
  options: Options = {},
): Promise<Sql> {
  const statistic = [...STATISTICS, HASHTAGS].find((each) => each.name === name)!;
  const whole = await wholeWindows(context, statistic, scope, options.bucketSeconds);
  const people = options.withoutBots ? notBot(context.filters) : undefined;
  const counted = (part: Scope, condition = people): Sql =>
    fromMessages(context, statistic, sql.and(within(context, part), condition), options);
  const select = (relation: Sql, sign = ''): Sql => {
    const sums = Object.keys(statistic.sums(context.store.dialect)).map((sum) => `${sign}${sum} AS ${sum}`);
    const wanted = sql.and(options.only && sql`${sql.raw(statistic.each!.as)} IN ${options.only}`);
    return sql`SELECT ${sql.raw([...statistic.keys, 'window_start', ...sums].join(', '))} FROM ${relation} AS part WHERE ${wanted}`;
  };
  if (!whole) return sql`(${select(counted(scope))}) AS sums`;

  const visible = statistic.keys.includes('channel') ? context : { ...context, filters: {} };
  const parts = [
    select(sql`(FROM ${sql.raw(`${name}_counters`)} WHERE ${within(visible, whole, 'window_start')})`),
  ];
  if (whole.from !== scope.from) parts.push(select(counted({ ...scope, to: whole.from })));
  if (whole.to !== scope.to) parts.push(select(counted({ ...scope, from: whole.to })));
  if (people) parts.push(select(counted(whole, sql`NOT ${people}`), '-'));
  return sql`(${sql.join(parts, ' UNION ALL ')}) AS sums`;
}

/** The part of a scope that counters can answer, if any. */
async function wholeWindows(
  { store, filters }: Context,
  statistic: Statistic,
  scope: Scope,
  bucketSeconds?: number,
): Promise<Scope | undefined> {
  const needsChannel = scope.channel !== undefined || !!filters.hiddenChannels?.length;
  if (store.kind !== 'duckdb' || !statistic.worthCounting || scope.user !== undefined) return undefined;
  if (needsChannel && !statistic.keys.includes('channel')) return undefined;
  const seconds = statistic.seconds ?? (await store.windowSeconds());
  if (bucketSeconds && bucketSeconds % seconds !== 0) return undefined;
  const step = seconds * 1000;
  const from = scope.from && Math.ceil(scope.from / step) * step;
  const to = scope.to && Math.floor(scope.to / step) * step;
  return (from ?? 0) < (to ?? Infinity) ? { ...scope, from, to } : undefined;
}

function fromMessages(
  { store }: Context,
  statistic: Statistic,
  condition: Sql,
  { bucketSeconds = 60 }: Options,
): Sql {
  const { each } = statistic;
  // DuckDB takes a list apart several times faster among the columns than in a join.
  const inColumns = each && store.kind === 'duckdb';
  const columns = sql.raw(inColumns ? `*, unnest(${each.list}) AS ${each.as}` : '*');
  const messages = sql`(SELECT ${columns} FROM messages WHERE ${condition})`.render(store.dialect);
  const derived = { username: PERSON, ...statistic.derived };
  const dialect = inColumns ? { ...store.dialect, joinItems: () => '' } : store.dialect;
  return sql.raw(
    `(${contributions({ ...statistic, derived, seconds: bucketSeconds }, messages, bucketSeconds, dialect)})`,
  );
}

/** A sum as a whole number. PostgreSQL's own would be a decimal. */
export function total({ store }: Context, value: Sql): Sql {
  return sql`CAST(COALESCE(SUM(${value}), 0) AS ${sql.raw(store.dialect.type('integer'))})`;
}
