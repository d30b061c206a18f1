import { during, sql, type Sql } from '../store.js';
import type { Context } from './context.js';
import { badCursor } from './paging.js';
import type { Paging } from './parameters.js';
import { within, type Scope } from './scope.js';
import type { Message, Page } from './shapes.js';

export const MESSAGE_COLUMNS = sql`platform, id, kind, ts, channel, user_id, username, display_name, text, emotes, sentiment, sentiment_label, profane, video_id`;

export interface MessageRow extends Omit<Message, 'user' | 'displayName' | 'emotes' | 'sentimentLabel'> {
  user_id: string | null;
  username: string | null;
  display_name: string | null;
  emotes: string[];
  sentiment_label: string | null;
  video_id: string | null;
}

export async function present(context: Context, rows: MessageRow[]): Promise<Message[]> {
  const { imageOf } = await context.catalogue();
  return rows.map((row) => ({
    ...row,
    user: row.username ?? (row.user_id?.startsWith('did:') ? row.user_id : null),
    displayName: row.display_name,
    videoId: row.video_id ?? undefined,
    sentimentLabel: row.sentiment_label,
    emotes: [...new Set(row.emotes)].map((name) => ({ name, image: imageOf(name, row.channel) })),
  }));
}

/** The messages in a scope that meet a condition. Across channels, Shared Chat's copies would be repeats. */
export function matching(context: Context, scope: Scope, condition: Sql): Sql {
  return sql.and(within(context, scope), scope.channel === undefined && sql`shared_from IS NULL`, condition);
}

export type Order = 'newest' | 'oldest';

/** The columns by which messages of one time keep their places, whichever way they are read. */
export const orderBy = (order: Order): Sql =>
  order === 'oldest' ? sql`ORDER BY ts, id, channel` : sql`ORDER BY ts DESC, id DESC, channel`;

/** How many messages are shown on each side of one, and how far from it they are looked for. */
const AROUND = { messages: 10, ms: 3_600_000 };

/** A message and those next to it in its channel and video, oldest first. Nothing if it is not stored. */
export async function findConversation(
  context: Context,
  { channel, id, at }: { channel?: string; id: string; at: number },
): Promise<Message[]> {
  const inChannel = (from: number, to: number, condition: Sql): Sql =>
    sql.and(within(context, { channel, from, to }), channel === undefined && sql`channel IS NULL`, condition);
  const [own] = await context.store.query<{ video: string }>(sql`
    SELECT COALESCE(video_id, '') AS video FROM messages WHERE ${inChannel(at, at + 1, sql`id = ${id}`)} LIMIT 1`);
  if (!own) return [];
  const side = (order: Order, condition: Sql, limit: number): Promise<MessageRow[]> =>
    context.store.query(sql`
      SELECT ${MESSAGE_COLUMNS} FROM messages WHERE ${condition} AND COALESCE(video_id, '') = ${own.video}
      ${orderBy(order)} LIMIT ${limit}`);
  const time = new Date(at);
  const [before, rest] = await Promise.all([
    side('newest', inChannel(at - AROUND.ms, at + 1, sql`ts < ${time} OR id < ${id}`), AROUND.messages),
    side('oldest', inChannel(at, at + AROUND.ms, sql`ts > ${time} OR id >= ${id}`), AROUND.messages + 1),
  ]);
  return present(context, [...before.toReversed(), ...rest]);
}

/**
 * A page of `matching` messages. A cursor is a time and how many messages of that time have been given, so
 * newer ones that arrive meanwhile do not shift the pages.
 */
export async function findMessages(
  context: Context,
  scope: Scope,
  condition: Sql,
  { limit, cursor, order = 'newest' }: Paging & { order?: Order },
): Promise<Page<Message>> {
  if (cursor !== undefined && !/^\d{1,15}\.\d{1,9}$/.test(cursor)) throw badCursor();
  const [reached, given = 0] = cursor?.split('.').map(Number) ?? [];
  const rest =
    reached !== undefined && during('ts', order === 'oldest' ? { from: reached } : { to: reached + 1 });
  const rows = await context.store.query<MessageRow>(sql`
    SELECT ${MESSAGE_COLUMNS} FROM messages AS m WHERE ${matching(context, scope, sql.and(rest, condition))}
    ${orderBy(order)} LIMIT ${limit + 1} OFFSET ${given}`);
  const items = await present(context, rows.slice(0, limit));
  if (rows.length <= limit) return { items, next: null };
  const last = items[limit - 1].ts;
  const atLast = items.filter(({ ts }) => ts === last).length + (Date.parse(last) === reached ? given : 0);
  return { items, next: `${Date.parse(last)}.${atLast}` };
}
