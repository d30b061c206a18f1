// Cuts a scope into parts, so that an export never adds up two videos of one channel.
import { byText } from '../model/order.js';
import { isUndated, UNDATED_BEFORE } from '../model/undated.js';
import type { Context } from './api/context.js';
import { scopeOfStream, within, type Scope } from './api/scope.js';
import { COUNTED, inChannel } from './filters.js';
import { sql } from './store.js';

/** The messages of one video, or a channel's others, and the times of the first and last. */
export interface Chat {
  channel: string | null;
  /** Empty for offsets that name no video, as the first release stored them. */
  video: string | null;
  messages: number;
  first: number;
  last: number;
}

export interface Part {
  scope: Scope;
  /** One video, or all the chats that need no part of their own. */
  chats: Chat[];
}

/** Busiest first. */
export function readChats(context: Context, scope: Scope): Promise<Chat[]> {
  const { epochMs } = context.store.dialect;
  return context.store.query(sql`
    SELECT channel, CASE WHEN video_id <> '' THEN video_id WHEN ts < ${new Date(UNDATED_BEFORE)} THEN '' END AS video,
      COUNT(*) AS messages, ${epochMs(sql`MIN(ts)`)} AS first, ${epochMs(sql`MAX(ts)`)} AS last
    FROM messages WHERE ${COUNTED} AND ${within(context, scope)} GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2`);
}

/** Chats share a time axis if each has dates and a channel of its own. */
const shareAxis = (chats: Chat[]): boolean =>
  new Set(chats.map(({ channel }) => channel)).size === chats.length &&
  !chats.some(({ first }) => isUndated(first));

const nameOf = (channel: string | null, video: string | null): string => `${channel ?? ''}\n${video}`;

/** The scope whole, or else the chat outside videos, and then each video with the scope that its own page has. */
export async function partsOf(context: Context, scope: Scope, chats: Chat[]): Promise<Part[]> {
  if (scope.stream || shareAxis(chats)) return [{ scope, chats }];
  const streams = new Map(
    (await context.streams(scope.channel, () => false))
      .filter(({ videoId }) => videoId !== null)
      .map((stream) => [nameOf(stream.channel, stream.videoId), stream]),
  );
  const inVideo = (video: string) => sql`COALESCE(video_id, '') = ${video}`;
  const videos = chats
    .filter(({ video }) => video !== null)
    .map((chat) => {
      const { channel, video, first, last } = chat;
      const stream = streams.get(nameOf(channel, video));
      const own = stream
        ? scopeOfStream(stream, scope)
        : { ...scope, only: sql.and(inChannel(channel), inVideo(video!)), to: last + 1 };
      return { scope: own, chats: [chat], name: nameOf(channel, video), start: isUndated(first) ? 0 : first };
    })
    .sort((a, b) => a.start - b.start || byText(a.name, b.name));
  const rest = chats.filter(({ video }) => video === null);
  // Its dates alone set the rest apart from offsets, and without a condition the counters can answer.
  const only = videos.some(({ chats: [{ last }] }) => !isUndated(last)) ? inVideo('') : undefined;
  return rest.length > 0 ? [{ scope: { ...scope, only }, chats: rest }, ...videos] : videos;
}
