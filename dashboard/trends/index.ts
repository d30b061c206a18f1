import { isUndated, UNDATED_BEFORE } from '../../model/undated.js';
import type { Context } from '../api/context.js';
import { extentOf, iso, scopeOfStream, within, type Scope } from '../api/scope.js';
import type { Trends } from '../api/shapes.js';
import { partialSums, startOfNewest, total } from '../api/sums.js';
import { COUNTED, notBot } from '../filters.js';
import { sql, type Sql, type TimeRange } from '../store.js';
import { countRises, countUsers } from './counts.js';
import { selectTrends } from './select.js';
import type { TrendKind } from './terms.js';
import { withoutStopWords } from './untagged.js';

export interface TrendOptions {
  /** How many of the strongest to give. */
  top: number;
  kind?: TrendKind;
  /** Whether bots' messages count. */
  bots?: boolean;
  /** Past about this many messages, only some of the seconds are counted. All by default. */
  sample?: number;
}

/** A whole day, so that counters and rollups can answer from it on. */
const DATED_FROM = Math.ceil(UNDATED_BEFORE / 86_400_000) * 86_400_000;

type Period = Required<TimeRange>;

/** Without a start, the range is the later half of this many of the newest messages. */
const NEWEST = 40_000;

/**
 * A scope on one clock, with its end and the `earliest` time that it may be compared with.
 * Offsets are left out beside dates. Where there are only offsets, it is the last video.
 */
async function onOneClock(context: Context, scope: Scope): Promise<Scope & { earliest: number; to: number }> {
  const end = ((await extentOf(context, scope.channel))?.last ?? 0) + 1;
  const hasDates = !isUndated(Math.min(scope.to ?? end, end));
  if (!hasDates && !scope.stream && !scope.only) {
    const last = (await context.streams(scope.channel, () => false)).find(
      ({ videoId, range }) => videoId && range.from < (scope.to ?? end) && range.to > (scope.from ?? 0),
    );
    if (last) return onOneClock(context, scopeOfStream(last, scope));
  }
  const video = scope.stream?.videoId ? scope.stream : undefined;
  const earliest = Math.max(hasDates ? DATED_FROM : 0, video?.range.from ?? 0);
  return { ...scope, earliest, to: scope.to ?? end };
}

/** The terms whose share of people rose most in a scope, against as long a time before it. */
export async function findTrends(context: Context, asked: Scope, options: TrendOptions): Promise<Trends> {
  const { store, filters } = context;
  const { earliest, ...scope } = await onOneClock(context, asked);
  const { channel, only, to } = scope;
  const open = { channel, only, from: earliest };
  const chosen = sql.and(COUNTED, within(context, open), !options.bots && notBot(filters));
  // Nothing comes before a video, so the whole of one is split like a scope with no start.
  const start = (scope.from ?? 0) > earliest ? scope.from : undefined;
  const from = Math.min(to, start ?? (await timeAmongNewest(context, { ...open, to }, chosen, NEWEST)) ?? to);

  const compare = async (end: number) => {
    const before = { from: Math.max(earliest, end - (to - from)), to: end };
    const both = { from: before.from, to };
    const stride = options.sample ? await strideFor(context, { channel, only, ...both }, options.sample) : 1;
    const second = store.dialect.divide(store.dialect.epochMs(sql`ts`), 1000);
    const filter = sql.and(chosen, within(context, both), stride > 1 && sql`MOD(${second}, ${stride}) = 0`);
    return { before, stride, periods: { filter, from }, all: await countUsers(store, { filter, from }) };
  };
  let compared = await compare(from);
  if (compared.all.users > 0 && compared.all.usersBefore === 0) {
    // Nobody spoke just before, as at the start of a stream, so compare with the end of the last one.
    const last = await timeAmongNewest(context, { ...open, to: from }, chosen, 1);
    if (last !== undefined) compared = await compare(last + 1);
  }

  const { before, stride, periods, all } = compared;
  const rises = all.users > 0 && all.usersBefore > 0 ? await countRises(store, periods, all) : [];
  const describe = (period: Period, users: number) => ({ from: iso(period.from), to: iso(period.to), users });
  return {
    ...describe({ from, to }, all.users),
    before: describe(before, all.usersBefore),
    stream: scope.stream?.videoId ? scope.stream.id : undefined,
    sampledOneIn: stride,
    items: selectTrends(await withoutStopWords(store, periods, rises), all)
      .filter(({ kind }) => kind === (options.kind ?? kind))
      .slice(0, options.top)
      .map(({ kind, term, users, usersBefore, score, alongside }) => ({
        ...{ kind, term, users, usersBefore, score, alongside },
      })),
  };
}

/** The time of the middle one of a scope's newest messages. Only the hours that hold them are scanned. */
async function timeAmongNewest(
  context: Context,
  scope: Scope,
  chosen: Sql,
  messages: number,
): Promise<number | undefined> {
  const range = { ...scope, from: (await startOfNewest(context, scope, messages)) ?? scope.from };
  const [row] = await context.store.query<{ middle: number | null }>(sql`
    SELECT ${context.store.dialect.epochMs(sql`MIN(ts)`)} AS middle FROM (
      SELECT ts, ROW_NUMBER() OVER (ORDER BY ts DESC) AS place, COUNT(*) OVER () AS places FROM (
        SELECT ts FROM messages WHERE ${chosen} AND ${within(context, range)} ORDER BY ts DESC LIMIT ${messages}
      ) AS newest
    ) AS placed WHERE place * 2 <= places + 1`);
  return row?.middle ?? undefined;
}

/** One in how many seconds to count. It shares no factor with 60, since some files have whole minutes only. */
async function strideFor(context: Context, scope: Scope, sample: number): Promise<number> {
  const [row] = await context.store.query<{ said: number }>(sql`
    SELECT ${total(context, sql`messages`)} AS said FROM ${await partialSums(context, 'channel_stats', scope)}`);
  let stride = Math.max(1, Math.ceil((row?.said ?? 0) / sample));
  while ([2, 3, 5].some((factor) => stride % factor === 0)) stride++;
  return stride;
}
