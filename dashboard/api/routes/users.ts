import { Type } from '@sinclair/typebox';
import { byText } from '../../../model/order.js';
import { COUNTED, storedName } from '../../filters.js';
import { sql, type Sql } from '../../store.js';
import type { Context } from '../context.js';
import { findMessages } from '../messages.js';
import { pageClause, toPage } from '../paging.js';
import { CHANNEL, EMOTE, PAGING, SCOPE, time, USER } from '../parameters.js';
import { HttpError, route } from '../route.js';
import { parseTime, resolveScope, within } from '../scope.js';
import { Message, Moderation, pageOf, User, UserEmote } from '../shapes.js';
import { total } from '../sums.js';

/** What is shown from before a moderator's action: the room's last messages, and the user's own. */
const CONTEXT = { ms: 3_600_000, room: 10, own: 5 };
const MOST_NAMES = 100;

interface Sighting {
  platform: string | null;
  user_id: string | null;
  display_name: string | null;
  channel: string | null;
  messages: number;
  first: string;
  last: string;
}

/** Where and as whom a user was seen, latest first. */
async function sightingsOf(context: Context, user: string): Promise<Sighting[]> {
  const rows = await context.store.query<Sighting>(sql`
    SELECT platform, user_id, display_name, channel, ${total(context, sql`CASE WHEN ${COUNTED} THEN 1 ELSE 0 END`)} AS messages,
      MIN(ts) AS first, MAX(ts) AS last
    FROM messages WHERE ${within(context, { user })} GROUP BY 1, 2, 3, 4 ORDER BY 7 DESC`);
  if (rows.length === 0) throw new HttpError(404, `No messages are stored for the user "${user}".`, 'user');
  return rows;
}

async function otherNamesOf(
  context: Context,
  user: string,
  sightings: Sighting[],
): Promise<User['otherNames']> {
  const accounts = new Map<string, Sql>();
  for (const { platform, user_id: id } of sightings) {
    if (id !== null)
      accounts.set(
        `${platform} ${id}`,
        sql`(user_id = ${id} AND COALESCE(platform, '') = ${platform ?? ''})`,
      );
  }
  if (accounts.size === 0) return [];
  const rows = await context.store.query<{ username: string; first: string; last: string }>(sql`
    SELECT username, MIN(ts) AS first, MAX(ts) AS last FROM messages
    WHERE (${sql.join([...accounts.values()], ' OR ')}) AND username <> ${user} AND ${within(context, {})}
    GROUP BY username ORDER BY 3 DESC LIMIT ${MOST_NAMES}`);
  return rows.map(({ username, first, last }) => ({ user: username, firstSeen: first, lastSeen: last }));
}

export const USER_ROUTES = [
  route(
    {
      path: '/user/:user',
      summary: "A user's messages, first and last sighting, and other names",
      parameters: { user: USER },
      answer: User,
    },
    async (context, query) => {
      const user = storedName(query.user);
      const sightings = await sightingsOf(context, user);
      const channels = new Map<string | null, number>();
      for (const { channel, messages } of sightings)
        channels.set(channel, (channels.get(channel) ?? 0) + messages);
      return {
        user,
        displayName: sightings[0].display_name,
        messages: sightings.reduce((sum, { messages }) => sum + messages, 0),
        firstSeen: sightings.map(({ first }) => first).sort()[0],
        lastSeen: sightings[0].last,
        channels: [...channels]
          .map(([channel, messages]) => ({ channel, messages }))
          .sort((a, b) => b.messages - a.messages || byText(a.channel ?? '', b.channel ?? '')),
        otherNames: await otherNamesOf(context, user, sightings),
      };
    },
  ),

  route(
    {
      path: '/user/:user/emote/:emote',
      summary: 'How often a user has used an emote',
      parameters: { user: USER, emote: EMOTE, ...SCOPE },
      answer: UserEmote,
    },
    async (context, { emote, ...query }) => {
      const user = storedName(query.user);
      const own = sql`(SELECT ts, emotes FROM messages WHERE ${COUNTED} AND ${within(context, await resolveScope(context, query))})`;
      const [found] = await context.store.query<{ uses: number; used: string | null }>(sql`
        SELECT COUNT(*) AS uses, MAX(ts) AS used FROM ${own} AS m ${sql.raw(context.store.dialect.joinItems('m.emotes', 'emote'))}
        WHERE emote = ${emote}`);
      if (!found?.uses) await sightingsOf(context, user);
      return { user, emote, occurrences: found?.uses ?? 0, lastUsedAt: found?.used ?? null };
    },
  ),

  route(
    {
      path: '/user/:user/moderation',
      summary: "A user's timeouts, bans and deleted messages",
      parameters: { user: USER, ...SCOPE, ...PAGING },
      answer: pageOf(Moderation),
    },
    async (context, query) => {
      const rows = await context.store.query<Moderation>(sql`
        SELECT ts, channel, action, duration_seconds AS ${sql.column('durationSeconds')} FROM moderation_events
        WHERE ${within(context, { ...(await resolveScope(context, query)), only: undefined })} ORDER BY ts DESC, channel, action ${pageClause(query)}`);
      return toPage(rows, query);
    },
  ),

  route(
    {
      path: '/user/:user/context',
      summary: "What a user and their channel last said before a moderator's action, oldest first",
      parameters: { user: USER, channel: CHANNEL, at: time('When the action was taken.') },
      answer: Type.Object({ items: Type.Array(Message) }),
    },
    async (context, { user, channel, at }) => {
      const to = parseTime('at', at) + 1;
      const scope = { ...(await resolveScope(context, { user, channel })), from: to - CONTEXT.ms, to };
      const pages = await Promise.all([
        findMessages(context, { ...scope, user: undefined }, sql`TRUE`, { limit: CONTEXT.room }),
        findMessages(context, scope, sql`TRUE`, { limit: CONTEXT.own }),
      ]);
      // Both are newest first, and what only the second has is older than all of the first.
      const byId = new Map(pages.flatMap(({ items }) => items).map((message) => [message.id, message]));
      return { items: [...byId.values()].reverse() };
    },
  ),
];
