import { ChatbeamError } from '../../model/errors.js';
import type { Context } from '../api/context.js';
import { findIncidents } from '../api/incidents.js';
import { rankNames, type RANKINGS } from '../api/rankings.js';
import { readActivity } from '../api/routes/activity.js';
import type { Scope } from '../api/scope.js';
import type { Audience, Incident } from '../api/shapes.js';
import { partialSums, total } from '../api/sums.js';
import { findHighlights, type Highlight } from '../highlights/index.js';
import type { Chat } from '../parts.js';
import { sql } from '../store.js';
import { readAudience } from '../streams/audience.js';

export interface Ranked {
  name: string;
  count: number;
}

export interface Moods {
  negative: number;
  neutral: number;
  positive: number;
}

export interface Totals extends Moods {
  /** Messages and moods include bots. Chatters and emotes do not. */
  messages: number;
  chatters: number;
  channels: number;
  emotes: number;
  /** The first and last message, in epoch milliseconds. */
  began: number;
  ended: number;
}

export interface Bucket {
  start: number;
  messages: number;
  sentiment: number | null;
}

export interface ReportData {
  totals: Totals;
  bucketMs: number;
  /** Those that hold a message, in order. */
  buckets: Bucket[];
  rankings: Record<'channels' | 'emotes' | 'chatters' | 'phrases' | 'hashtags', Ranked[]>;
  topics: (Ranked & Moods)[];
  highlights: Highlight[];
  alerts: Incident[];
  /** The title or the video of the one stream that it covers. */
  subject: string | null;
  /** Of a report on a whole stream. */
  audience?: Audience;
  isAnonymous: boolean;
}

/** What heads a report that has parts: the totals of its whole scope, and nothing that is laid out in time. */
export interface Summary extends Moods, Pick<Totals, 'messages' | 'chatters' | 'channels'> {
  /** Its only channel, if that may be named. */
  channel: string | null;
  isAnonymous: boolean;
}

/** A row of such a report's contents. */
export interface Entry extends Pick<Totals, 'messages' | 'began' | 'ended'> {
  name: string;
  channel: string | null;
  /** False if the part is only listed. */
  data: ReportData | false;
}

export function spanOf(chats: Chat[]): Pick<Totals, 'messages' | 'began' | 'ended'> {
  return {
    messages: chats.reduce((sum, { messages }) => sum + messages, 0),
    began: chats.reduce((least, { first }) => Math.min(least, first), Infinity),
    ended: chats.reduce((most, { last }) => Math.max(most, last), 0),
  };
}

export async function readSummary(
  context: Context,
  scope: Scope,
  chats: Chat[],
  isAnonymous: boolean,
): Promise<Summary> {
  const { messages, negative, neutral, positive } = await readActivity(context, scope);
  const { distinct } = await rankNames(context, 'chatters', scope, { limit: 1, bots: false });
  const channels = new Set(chats.map(({ channel }) => channel));
  const channel = channels.size === 1 && !isAnonymous ? chats[0].channel : null;
  channels.delete(null);
  return {
    messages,
    negative,
    neutral,
    positive,
    chatters: distinct,
    channels: channels.size,
    channel,
    isAnonymous,
  };
}

async function countEmotes(context: Context, scope: Scope): Promise<number> {
  const sums = await partialSums(context, 'emote_stats', scope, { withoutBots: true });
  const [{ uses }] = await context.store.query<{ uses: number }>(
    sql`SELECT ${total(context, sql`occurrences`)} AS uses FROM ${sums}`,
  );
  return uses;
}

async function readTopics(context: Context, scope: Scope, limit: number): Promise<ReportData['topics']> {
  const sums = await partialSums(context, 'topic_minute_counters', scope);
  const messages = total(context, sql`messages`);
  const moods = ['negative', 'neutral', 'positive']
    .map(sql.raw)
    .map((mood) => sql`${total(context, mood)} AS ${mood}`);
  return context.store.query(sql`
    SELECT topic AS name, ${messages} AS ${sql.column('count')}, ${sql.join(moods)} FROM ${sums}
    GROUP BY 1 HAVING ${messages} > 0 ORDER BY 2 DESC, 1 LIMIT ${limit}`);
}

/** All that a report shows. Its figures come from the dashboard's own queries, so the two agree. */
export async function readReport(
  context: Context,
  scope: Scope,
  chats: Chat[],
  top?: number,
): Promise<ReportData> {
  if (chats.length === 0) {
    throw new ChatbeamError(
      `${context.store.name} has no messages to report on. Check --channel, --since and --until, or add some with \`chatbeam run\`.`,
    );
  }
  const limit = top ?? 10;
  const { stream } = scope;
  const isWhole = stream && scope.from === stream.range.from && scope.to === stream.range.to;
  const { messages, negative, neutral, positive, bucketSeconds, points } = await readActivity(context, scope);
  const ranked = (kind: keyof typeof RANKINGS) => rankNames(context, kind, scope, { limit, bots: false });
  const chatters = await ranked('chatters');
  const channels = chats.flatMap(({ channel: name, messages: count }) =>
    name === null ? [] : { name, count },
  );
  const buckets = points
    .filter((point) => point.messages > 0)
    .map(({ ts, ...point }) => ({ start: Date.parse(ts), ...point }));
  const bucketMs = bucketSeconds * 1000;
  return {
    totals: {
      ...spanOf(chats),
      ...{ messages, negative, neutral, positive },
      chatters: chatters.distinct,
      channels: channels.length,
      emotes: await countEmotes(context, scope),
    },
    bucketMs,
    buckets,
    rankings: {
      channels: channels.slice(0, limit),
      chatters: chatters.items,
      emotes: (await ranked('emotes')).items,
      phrases: (await ranked('phrases')).items,
      hashtags: (await ranked('hashtags')).items,
    },
    topics: await readTopics(context, scope, limit),
    highlights: await findHighlights(context.store, { ...context.filters, ...scope, limit: top ?? 6 }),
    alerts: (await findIncidents(context, scope, { largestFirst: true }, { limit })).items.sort(
      (a, b) => b.messages - a.messages,
    ),
    subject: stream?.period?.title ?? stream?.videoId ?? ((chats.length === 1 && chats[0].video) || null),
    audience: isWhole ? await readAudience(context, stream) : undefined,
    isAnonymous: false,
  };
}
