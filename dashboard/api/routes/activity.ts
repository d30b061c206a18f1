import { Type } from '@sinclair/typebox';
import { byText } from '../../../model/order.js';
import { SCORE_SCALE } from '../../../model/tally.js';
import { notHidden } from '../../filters.js';
import { during, sql, type Sql } from '../../store.js';
import type { Context } from '../context.js';
import { slicePage } from '../paging.js';
import { BOTS, oneOf, PAGING, SCOPE, USER } from '../parameters.js';
import { rank, RANKINGS } from '../rankings.js';
import { route } from '../route.js';
import { resolveScope, within, type Scope } from '../scope.js';
import { seriesOver, type Series } from '../series.js';
import { Activity, Ranking, Topics } from '../shapes.js';
import { partialSums, total } from '../sums.js';

const MOST_PERIODS = 1000;
/** Mentions are sparse, and several lines share a chart. */
const TOPIC_POINTS = 60;
const MOODS = ['negative', 'neutral', 'positive'] as const;
const SCORE_SUMS = ['messages', 'score', ...MOODS] as const;
const FOR_USER = { user: Type.Optional(USER) };

type Sums<Name extends string> = Record<Name | 'bucket', number>;

/** A statistic's sums for each bucket, and for each value of `key` if there is one. */
async function byBucket<Name extends string>(
  context: Context,
  series: Series,
  statistic: string,
  names: readonly Name[],
  key = sql`''`,
): Promise<(Sums<Name> & { name: string })[]> {
  const sums = await partialSums(context, statistic, series.scope, series);
  const totals = names.map(sql.raw).map((name) => sql`${total(context, name)} AS ${name}`);
  return context.store.query(
    sql`SELECT ${series.bucket} AS bucket, ${key} AS name, ${sql.join(totals)} FROM ${sums} GROUP BY 1, 2`,
  );
}

/** Each bucket's messages, and the sums of those that were scored. */
async function countsAndScores(context: Context, series: Series) {
  if (series.scope.user === undefined && !series.scope.only && context.store.hasCounters) {
    return Promise.all([
      byBucket(context, series, 'channel_stats', ['messages']),
      byBucket(context, series, 'sentiment_stats', SCORE_SUMS),
    ]);
  }
  const rows = await byBucket(context, series, 'activity', ['said', ...SCORE_SUMS]);
  return [rows.map(({ bucket, said }) => ({ bucket, messages: said })), rows] as const;
}

function added<Name extends string>(
  rows: Record<Name, number>[],
  names: readonly Name[],
): Record<Name, number> {
  const totals = names.map((name) => [name, rows.reduce((sum, row) => sum + row[name], 0)]);
  return Object.fromEntries(totals) as Record<Name, number>;
}

const mean = (sums?: { score: number; messages: number }): number | null =>
  sums?.messages ? sums.score / sums.messages / SCORE_SCALE : null;

export function readGaps(
  { store, filters }: Context,
  condition: Sql,
  limit: number,
): Promise<Activity['gaps']> {
  return store.query(sql`
    SELECT channel, started_at AS ${sql.column('startedAt')}, ended_at AS ${sql.column('endedAt')}, reason FROM gaps
    WHERE ${notHidden(filters)} AND ${condition} ORDER BY started_at DESC, channel LIMIT ${limit}`);
}

async function periodsIn(
  context: Context,
  { channel, from, to }: Series['scope'],
): Promise<Pick<Activity, 'streams' | 'gaps'>> {
  const [streams, gaps] = await Promise.all([
    context.store.query<Activity['streams'][number]>(sql`
      SELECT channel, started_at AS ${sql.column('startedAt')}, COALESCE(ended_at, seen_at) AS ${sql.column('endedAt')}, title
      FROM streams WHERE ${within(context, { channel, to }, 'started_at')} AND COALESCE(ended_at, seen_at) >= ${new Date(from)}
      ORDER BY started_at DESC, channel LIMIT ${MOST_PERIODS}`),
    readGaps(
      context,
      sql.and(
        during('started_at', { to }),
        sql`ended_at IS NULL OR ended_at > ${new Date(from)}`,
        channel !== undefined && sql`channel IS NULL OR channel = ${channel}`,
      ),
      MOST_PERIODS,
    ),
  ]);
  return { streams, gaps };
}

export async function readActivity(context: Context, scope: Scope): Promise<Activity> {
  const series = await seriesOver(context, scope);
  const [[counts, scores], periods] = await Promise.all([
    countsAndScores(context, series),
    periodsIn(context, series.scope),
  ]);
  const scored = added(scores, SCORE_SUMS);
  const means = series.fill(scores, (row) => ({ sentiment: mean(row) }));
  const points = series
    .fill(counts, (row) => ({ messages: row?.messages ?? 0 }))
    .map((point, at) => ({ ...point, ...means[at] }));
  return {
    ...series.header,
    ...scored,
    ...added(counts, ['messages']),
    sentiment: mean(scored),
    points,
    ...periods,
  };
}

export const ACTIVITY_ROUTES = [
  route(
    {
      path: '/activity',
      summary: 'Messages and sentiment over time, with live periods and gaps',
      parameters: { ...SCOPE, ...FOR_USER },
      answer: Activity,
    },
    async (context, query) => readActivity(context, await resolveScope(context, query)),
  ),

  route(
    {
      path: '/top/:kind',
      summary: 'The top chatters, emotes, phrases or hashtags',
      parameters: {
        kind: oneOf(Object.keys(RANKINGS) as (keyof typeof RANKINGS)[]),
        ...SCOPE,
        ...FOR_USER,
        ...BOTS,
        ...PAGING,
      },
      answer: Ranking,
    },
    async (context, query) => rank(context, query.kind, await resolveScope(context, query), query),
  ),

  route(
    {
      path: '/topics',
      summary: "Each topic's mentions over time, and their sentiment",
      parameters: { ...SCOPE, ...PAGING },
      answer: Topics,
    },
    async (context, query) => {
      const series = await seriesOver(context, await resolveScope(context, query), TOPIC_POINTS);
      const sums = ['messages', ...MOODS] as const;
      const rows = await byBucket(context, series, 'topic_minute_counters', sums, sql`topic`);
      const topics = [...new Set(rows.map(({ name }) => name))]
        .map((topic) => {
          const own = rows.filter(({ name }) => name === topic);
          return {
            topic,
            ...added(own, sums),
            points: series.fill(own, (row) => added(row ? [row] : [], sums)),
          };
        })
        .filter(({ messages }) => messages > 0)
        .sort((a, b) => b.messages - a.messages || byText(a.topic, b.topic));
      return { ...series.header, ...slicePage(topics, query) };
    },
  ),
];
