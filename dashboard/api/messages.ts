import { during, sql, type Sql } from '../store.js';
import type { Context } from './context.js';
import { badCursor } from './paging.js';
import type { Paging } from './parameters.js';
import { within, type Scope } from './scope.js';
import type { Message, Page } from './shapes.js';

export const MESSAGE_COLUMNS = sql`platform, id, kind, ts, channel, user_id, username, display_name, text, emotes, sentiment, sentiment_label, profane`;

export interface MessageRow extends Omit<Message, 'user' | 'displayName' | 'emotes' | 'sentimentLabel'> {
  user_id: string | null;
  username: string | null;
  display_name: string | null;
  emotes: string[];
  sentiment_label: string | null;
}

export async function present(context: Context, rows: MessageRow[]): Promise<Message[]> {
  const { imageOf } = await context.catalogue();
  return rows.map((row) => ({
    ...row,
    user: row.username ?? (row.user_id?.startsWith('did:') ? row.user_id : null),
    displayName: row.display_name,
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
    SELECT ${MESSAGE_COLUMNS} FROM messages WHERE ${matching(context, scope, sql.and(rest, condition))}
    ${orderBy(order)} LIMIT ${limit + 1} OFFSET ${given}`);
  const items = await present(context, rows.slice(0, limit));
  if (rows.length <= limit) return { items, next: null };
  const last = items[limit - 1].ts;
  const atLast = items.filter(({ ts }) => ts === last).length + (Date.parse(last) === reached ? given : 0);
  return { items, next: `${Date.parse(last)}.${atLast}` };
}
