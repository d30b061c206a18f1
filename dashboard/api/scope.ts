// Turns a request's channel, user and range into what queries need.
import { LAST_TIME } from '../../model/message.js';
import { COUNTED, notHidden, storedName } from '../filters.js';
import { during, sql, type Sql, type TimeRange } from '../store.js';
import type { Context } from './context.js';
import { RANGES, type ScopeQuery } from './parameters.js';
import { badParameter, HttpError } from './route.js';

export interface Scope extends TimeRange {
  channel?: string;
  user?: string;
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

/** The times of the oldest and newest messages of a channel, or of all. */
export async function extentOf(
  context: Context,
  channel?: string,
): Promise<{ first: number; last: number } | undefined> {
  const found = (await context.census()).filter((each) => channel === undefined || each.channel === channel);
  if (found.length === 0) return undefined;
  const first = found.reduce((least, each) => Math.min(least, each.first), Infinity);
  const last = found.reduce((most, each) => Math.max(most, each.last), 0);
  if (context.store.isBilled) return { first, last };
  const [exact] = await context.store.query<{ last: number | null }>(sql`
    SELECT ${context.store.dialect.epochMs(sql`MAX(ts)`)} AS last FROM messages
    WHERE ${COUNTED} AND ${within(context, { channel, from: last })}`);
  return { first, last: exact?.last ?? last + (await context.store.windowSeconds()) * 1000 - 1 };
}

/** A hidden channel is refused in the same words as one that does not exist. */
export async function knownChannel(context: Context, name: string): Promise<string> {
  const channel = storedName(name);
  if ((await context.census()).some((each) => each.channel === channel)) return channel;
  throw new HttpError(404, `No messages are stored for the channel "${channel}".`, 'channel');
}

export async function resolveScope(context: Context, query: ScopeQuery): Promise<Scope> {
  const from = query.from === undefined ? undefined : parseTime('from', query.from);
  const to = query.to === undefined ? undefined : parseTime('to', query.to);
  if (from !== undefined && query.range)
    throw badParameter('from', 'cannot go with "range". Give one of them');
  if (to !== undefined && to <= (from ?? 0)) throw badParameter('to', 'must be later than "from"');
  const channel = query.channel === undefined ? undefined : await knownChannel(context, query.channel);
  const scope = { channel, user: query.user === undefined ? undefined : storedName(query.user), from, to };
  if (!query.range || query.range === 'all') return scope;

  const last = (await extentOf(context, channel))?.last ?? Date.now();
  const end = to ?? last - (last % 60_000) + 60_000;
  return { ...scope, from: Math.max(0, end - RANGES[query.range] * 1000) };
}

/** The visible rows in a scope, of a view with the columns that the scope names. */
export function within({ filters }: Context, { channel, user, ...range }: Scope, time = 'ts'): Sql {
  return sql.and(
    notHidden(filters),
    channel !== undefined && sql`channel = ${channel}`,
    user !== undefined && sql`${sql.raw(user.startsWith('did:') ? 'user_id' : 'username')} = ${user}`,
    during(time, range),
  );
}
