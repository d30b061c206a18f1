// Turns a request's channel, user and range into what queries need.
import { LAST_TIME } from '../../model/message.js';
import { COUNTED, inChannel, notHidden, storedName } from '../filters.js';
import { during, sql, type Sql, type TimeRange } from '../store.js';
import { lastStream, type Stream } from '../streams/list.js';
import { futureFrom } from './clock.js';
import type { Context } from './context.js';
import { RANGES, type ScopeQuery } from './parameters.js';
import { badParameter, HttpError } from './route.js';

export interface Scope extends TimeRange {
  channel?: string;
  user?: string;
  /** A further condition on the messages, such as their video. Counters and rollups cannot apply it. */
  only?: Sql;
  /** The stream that it is, or is a part of. */
  stream?: Stream;
}

export const iso = (time: number): string => new Date(time).toISOString();

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[-+ ]\d\d:?\d\d)?)?$/;

export function parseTime(name: string, text: string): number {
  const [, date, clock = '00:00', zone = 'Z'] = ISO_TIME.exec(text) ?? [];
  // An unescaped plus sign arrives as a space. Ten digits or fewer would be seconds, or a year.
  const time = /^(0|\d{11,})$/.test(text)
    ? Number(text)
    : Date.parse(`${date}T${clock}${zone.replace(' ', '+')}`);
  if (time >= 0 && time <= LAST_TIME && (!date || iso(Date.parse(date)).startsWith(date))) return time;
  throw badParameter(
    name,
    'must be a time from 1970 on, such as 2026-01-05T18:00:00Z, or epoch milliseconds',
  );
}

/** Epoch milliseconds. */
export interface Extent {
  first: number;
  last: number;
  /** The last message that is not dated in the future. The same as `last` if all are. */
  newest: number;
}

/** The times of the oldest and newest messages of a channel, or of all. */
export async function extentOf(context: Context, channel?: string): Promise<Extent | undefined> {
  const { store } = context;
  const found = (await context.census()).filter((each) => channel === undefined || each.channel === channel);
  if (found.length === 0) return undefined;

  /** The last message from a time of the census on, which may be only the start of its window. */
  async function exactly(from: number, to?: number): Promise<number> {
    if (store.isBilled) return from;
    const [exact] = await store.query<{ last: number | null }>(sql`
      SELECT ${store.dialect.epochMs(sql`MAX(ts)`)} AS last FROM messages
      WHERE ${COUNTED} AND ${within(context, { channel, from, to })}`);
    return exact?.last ?? from + (await store.windowSeconds()) * 1000 - 1;
  }

  const first = found.reduce((least, each) => Math.min(least, each.first), Infinity);
  const last = await exactly(found.reduce((most, each) => Math.max(most, each.last), 0));
  const future = futureFrom(store);
  if (last < future || first >= future) return { first, last, newest: last };
  const past = found.reduce((most, each) => Math.max(most, each.newest ?? 0), first);
  return { first, last, newest: Math.min(await exactly(past, future), future - 1) };
}

/** A hidden channel is refused in the same words as one that does not exist. */
export async function knownChannel(context: Context, name: string): Promise<string> {
  const channel = storedName(name);
  if ((await context.census()).some((each) => each.channel === channel)) return channel;
  throw new HttpError(404, `No messages are stored for the channel "${channel}".`, 'channel');
}

/** The stream that a request names. Without a channel, the messages that have none are tried first. */
export async function findStream(
  context: Context,
  { channel, stream: name }: { channel?: string; stream: string },
  parameter = 'stream',
): Promise<Stream> {
  const time = ISO_TIME.test(name) ? parseTime(parameter, name) : NaN;
  const find = (streams: Stream[], isAll = true): Stream | undefined =>
    name === 'last'
      ? lastStream(streams, futureFrom(context.store), isAll)
      : (streams.find(({ id }) => id === name) ??
        streams.find(({ startedAt, endedAt }) => startedAt <= time && time <= endedAt));
  const known = channel === undefined ? undefined : await knownChannel(context, channel);
  const streams = await context.streams(known, (newest) => !!find(newest, false));
  const found = streams.find((each) => each.channel === null && each.id === name) ?? find(streams);
  if (found) return found;
  const hint =
    streams.length > 0
      ? ` The newest are ${streams
          .slice(0, 5)
          .map(({ id }) => id)
          .join(', ')}.`
      : '';
  throw new HttpError(404, `There is no stream "${name}".${hint}`, parameter);
}

/** The messages of a stream, or of the part of it in a range. */
export function scopeOfStream(
  stream: Stream,
  { from = 0, to = Infinity }: TimeRange = {},
): Scope & Required<TimeRange> {
  const { channel, videoId, range, overlapsVideo } = stream;
  const isExact = channel !== null && videoId === null && !overlapsVideo;
  const inVideo = videoId === null ? sql`COALESCE(video_id, '') = ''` : sql`video_id = ${videoId}`;
  return {
    stream,
    channel: channel ?? undefined,
    only: isExact ? undefined : sql.and(inChannel(channel), inVideo),
    from: Math.max(from, range.from),
    to: Math.min(to, range.to),
  };
}

export async function resolveScope(context: Context, query: ScopeQuery): Promise<Scope> {
  const from = query.from === undefined ? undefined : parseTime('from', query.from);
  const to = query.to === undefined ? undefined : parseTime('to', query.to);
  if (from !== undefined && query.range)
    throw badParameter('from', 'cannot go with "range". Give one of them');
  if (to !== undefined && to <= (from ?? 0)) throw badParameter('to', 'must be later than "from"');
  const channel = query.channel === undefined ? undefined : await knownChannel(context, query.channel);
  const scope = { channel, user: query.user === undefined ? undefined : storedName(query.user), from, to };
  if (query.stream !== undefined) {
    if (query.range) throw badParameter('range', 'cannot go with "stream". Give one of them');
    const part = scopeOfStream(await findStream(context, { channel, stream: query.stream }), scope);
    if (part.from >= part.to)
      throw badParameter(from === undefined ? 'to' : 'from', 'lies outside the stream');
    return { ...scope, ...part };
  }
  if (!query.range || query.range === 'all') return scope;

  const { newest = Date.now(), last = newest } = (await extentOf(context, channel)) ?? {};
  const end = to ?? newest - (newest % 60_000) + 60_000;
  return { ...scope, from: Math.max(0, end - RANGES[query.range] * 1000), to: last > newest ? end : to };
}

/** The visible rows in a scope, of a view with the columns that the scope names. */
export function within({ filters }: Context, { channel, user, only, ...range }: Scope, time = 'ts'): Sql {
  return sql.and(
    notHidden(filters),
    channel !== undefined && sql`channel = ${channel}`,
    user !== undefined && sql`${sql.raw(user.startsWith('did:') ? 'user_id' : 'username')} = ${user}`,
    only,
    during(time, range),
  );
}
