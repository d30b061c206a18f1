// Every figure is a sum over the definitions in model/views.ts, so the API and the views cannot disagree.
import { contributions, counterTable, type Statistic } from '../../model/views.js';
import { isBot, notBot } from '../filters.js';
import { CHATTER, DID, statisticNamed } from '../statistics.js';
import { sql, type Sql } from '../store.js';
import type { Context } from './context.js';
import { extentOf, within, type Scope } from './scope.js';

const HOUR = 3_600_000;

interface Options {
  withoutBots?: boolean;
  /** Every row then lies in one bucket of this length. */
  bucketSeconds?: number;
  /** The items of the statistic's list to count. All by default. */
  only?: readonly string[];
}

/**
 * A relation of a statistic's keys, `window_start` and partial sums, which add up to its totals in the scope.
 * A store's counters answer for the whole windows in it, and the messages for the ends that are left.
 */
export async function partialSums(
  context: Context,
  name: string,
  scope: Scope,
  options: Options = {},
): Promise<Sql> {
  const statistic = statisticNamed(name);
  const whole = await wholeWindows(context, statistic, scope, options.bucketSeconds);
  const people = options.withoutBots ? notBot(context.filters) : undefined;
  const counted = (part: Scope, condition = people): Sql =>
    fromMessages(context, statistic, sql.and(within(context, part), condition), options);
  const select = (relation: Sql, sign = ''): Sql => {
    const sums = Object.keys(statistic.sums(context.store.dialect)).map((sum) => `${sign}${sum} AS ${sum}`);
    const wanted = sql.and(options.only && sql`${sql.raw(statistic.each!.as)} IN ${options.only}`);
    return sql`SELECT ${sql.raw([...statistic.keys, 'window_start', ...sums].join(', '))} FROM ${relation} AS part WHERE ${wanted}`;
  };
  if (!whole) return sql`(${await orRollups(context, name, scope, options, select(counted(scope)))}) AS sums`;

  const visible = statistic.keys.includes('channel') ? context : { ...context, filters: {} };
  const parts = [
    select(
      sql`(SELECT * FROM ${sql.raw(counterTable(statistic))} WHERE ${within(visible, whole, 'window_start')})`,
    ),
  ];
  if (whole.from !== scope.from) parts.push(select(counted({ ...scope, to: whole.from })));
  if (whole.to !== scope.to) parts.push(select(counted({ ...scope, from: whole.to })));
  if (people) parts.push(select(counted(whole, isBot(context.filters)), '-'));
  return sql`(${sql.join(parts, ' UNION ALL ')}) AS sums`;
}

/** Lets a billed store's rollups stand in for a query of the messages, where they can. */
async function orRollups(
  context: Context,
  name: string,
  scope: Scope,
  options: Options,
  scan: Sql,
): Promise<Sql> {
  const { rollups } = context.store;
  if (!rollups || scope.user !== undefined || scope.only) return scan;
  // Rollups are cut at whole minutes, and an end after the newest message cuts nothing.
  const last = (await extentOf(context, scope.channel))?.last ?? 0;
  const range = { from: scope.from, to: (scope.to ?? 0) > last ? undefined : scope.to };
  return rollups.sums(
    name,
    { ...options, ...range, channels: within(context, { channel: scope.channel }) },
    scan,
  );
}

/** The part of a scope that counters can answer, if any. */
async function wholeWindows(
  { store, filters }: Context,
  statistic: Statistic,
  scope: Scope,
  bucketSeconds?: number,
): Promise<Scope | undefined> {
  const needsChannel = scope.channel !== undefined || !!filters.hiddenChannels?.length;
  if (!store.hasCounters || !statistic.worthCounting || scope.user !== undefined || scope.only)
    return undefined;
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
  { bucketSeconds = 60, only }: Options,
): Sql {
  const { each, keys } = statistic;
  const isDuckDb = store.kind === 'duckdb';
  // DuckDB takes a list apart several times faster among the columns than in a join.
  const inColumns = each && isDuckDb;
  const columns = sql.raw(inColumns ? `*, unnest(${each.list}) AS ${each.as}` : '*');
  const dialect = inColumns ? { ...store.dialect, joinItems: () => '' } : store.dialect;
  const hasItem = each && only?.length === 1 && store.dialect.listHas(sql.raw(each.list), only[0]);
  const part = (username: string, chosen?: Sql): string => {
    const messages = sql`(SELECT ${columns} FROM messages WHERE ${sql.and(condition, hasItem, chosen)})`;
    const shaped = { ...statistic, derived: { username, ...statistic.derived }, seconds: bucketSeconds };
    return contributions(shaped, messages.render(store.dialect), bucketSeconds, dialect);
  };
  // It also groups a column as it is stored twice as fast as an expression.
  const parts =
    isDuckDb && keys.includes('username')
      ? [part('m.username', sql`username IS NOT NULL`), part(DID, sql`username IS NULL`)]
      : [part(CHATTER)];
  return sql.raw(`(${parts.join(' UNION ALL ')})`);
}

/** A sum as a whole number. PostgreSQL's own would be a decimal. */
export function total({ store }: Context, value: Sql): Sql {
  return sql`CAST(COALESCE(SUM(${value}), 0) AS ${sql.raw(store.dialect.type('integer'))})`;
}

/** The hour from which a scope holds `messages`, if it holds more than that. */
export async function startOfNewest(
  context: Context,
  scope: Scope,
  messages: number,
): Promise<number | undefined> {
  const sums = await partialSums(context, 'channel_stats', scope, { bucketSeconds: 3600 });
  const { divide, epochMs } = context.store.dialect;
  const hours = await context.store.query<{ hours: number; said: number }>(sql`
    SELECT ${divide(epochMs(sql`window_start`), HOUR)} AS hours, ${total(context, sql`messages`)} AS said
    FROM ${sums} GROUP BY 1 ORDER BY 1 DESC`);
  let sum = 0;
  const reached = hours.slice(0, -1).find(({ said }) => (sum += said) >= messages);
  return reached && reached.hours * HOUR;
}
