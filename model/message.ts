export type SentimentLabel = 'negative' | 'neutral' | 'positive';

/** One chat message or post. Steps never change one in place: they return a copy. */
export interface Message {
  /** Such as `twitch` or `x`. Without one, `id` is unique only within `channel`. */
  platform: string | null;
  id: string;
  /** A notice is a subscription, raid or announcement. It is stored, and left out of statistics. */
  kind: 'message' | 'notice';
  /** Epoch milliseconds. */
  ts: number;
  /** True when `ts` is the time of arrival, so that copies of the message differ in it. */
  timeAssumed: boolean;
  /** Lower case, without `#`. */
  channel: string | null;
  channelId: string | null;
  /** For a Shared Chat copy, the id of the room that it came from. Copies are left out of statistics. */
  sharedFrom: string | null;
  userId: string | null;
  /** Lower case, without `@`. */
  username: string | null;
  displayName: string | null;
  followers: number | null;
  text: string;
  /** A lower-case language tag. Null when the platform gave none, or could not tell. */
  lang: string | null;
  /** The id of the message that this one answers. */
  replyTo: string | null;
  /** A cheer's bits. */
  bits: number | null;
  /** What a notice announces, in the platform's word, such as `resub` or `raid`. */
  noticeType: string | null;
  /** The video that a replayed chat belongs to, and the message's place in it, in seconds. */
  videoId: string | null;
  videoOffset: number | null;
  /** Where Twitch found its own emotes in `text`: first and last code point, inclusive. */
  emoteRanges: readonly (readonly [number, number])[];
  /** One entry for each use, in the order of the text. */
  emotes: readonly string[];
  /** Lower case, without `#`. */
  hashtags: readonly string[];
  /** Lower case, without `@`. */
  mentions: readonly string[];
  urls: readonly string[];
  /** A phrase's name for each of its matches. */
  phrases: readonly string[];
  /** The matching phrases that have `logMessage` set, once each. */
  loggedPhrases: readonly string[];
  /** Null until it is checked. */
  profane: boolean | null;
  /** From -1 to 1. Null until it is scored. */
  sentiment: number | null;
  sentimentLabel: SentimentLabel | null;
  /** What gave the score. */
  sentimentModel: string | null;
  /** The topics that it mentions, once each. */
  topics: readonly string[];
  /** For each topic, the sentiment of the text without that topic's keywords, as `topicScore` writes it. */
  topicScores: readonly string[];
  /** Each alert rule and group that it counts towards. */
  alertTags: readonly string[];
}

export type MessageFields = Pick<Message, 'id' | 'ts' | 'text'> & Partial<Message>;

/** The one empty list, shared so that a plain message allocates none. */
export const NONE: readonly never[] = Object.freeze([]);

/** The times that every store can hold: from 1970 to the end of the year 9999. */
export const LAST_TIME = Date.UTC(9999, 11, 31, 23, 59, 59, 999);

/** The largest record that is read, in bytes. A larger one becomes a dead letter. */
export const MAX_RECORD_BYTES = 4 * 1024 * 1024;

/** Completes a message. Every message gets the same properties in the same order, which keeps V8 fast. */
export function createMessage(fields: MessageFields): Message {
  return {
    platform: fields.platform ?? null,
    id: fields.id,
    kind: fields.kind ?? 'message',
    ts: fields.ts,
    timeAssumed: fields.timeAssumed ?? false,
    channel: normaliseName(fields.channel),
    channelId: fields.channelId ?? null,
    sharedFrom: fields.sharedFrom ?? null,
    userId: fields.userId ?? null,
    username: normaliseName(fields.username),
    displayName: fields.displayName ?? null,
    followers: fields.followers ?? null,
    text: fields.text,
    lang: normaliseLanguage(fields.lang),
    replyTo: fields.replyTo ?? null,
    bits: fields.bits ?? null,
    noticeType: fields.noticeType ?? null,
    videoId: fields.videoId ?? null,
    videoOffset: fields.videoOffset ?? null,
    emoteRanges: fields.emoteRanges ?? NONE,
    emotes: fields.emotes ?? NONE,
    hashtags: fields.hashtags ?? NONE,
    mentions: fields.mentions ?? NONE,
    urls: fields.urls ?? NONE,
    phrases: fields.phrases ?? NONE,
    loggedPhrases: fields.loggedPhrases ?? NONE,
    profane: fields.profane ?? null,
    sentiment: fields.sentiment ?? null,
    sentimentLabel: fields.sentimentLabel ?? null,
    sentimentModel: fields.sentimentModel ?? null,
    topics: fields.topics ?? NONE,
    topicScores: fields.topicScores ?? NONE,
    alertTags: fields.alertTags ?? NONE,
  };
}

/** A channel or login as it is stored: lower case, without `#` or `@`, and null if that leaves nothing. */
export function normaliseName(name: string | null | undefined): string | null {
  if (!name) return null;
  const trimmed = name.trim();
  const bare = trimmed[0] === '#' || trimmed[0] === '@' ? trimmed.slice(1) : trimmed;
  return bare.toLowerCase() || null;
}

/** ISO 639's and X's tags for "no language", such as a post of hashtags or media alone. */
const NO_LANGUAGE = new Set(['', 'und', 'zxx', 'art', 'qam', 'qct', 'qht', 'qme', 'qst']);

function normaliseLanguage(tag: string | null | undefined): string | null {
  if (!tag) return null;
  const lower = tag.trim().toLowerCase().replaceAll('_', '-');
  return NO_LANGUAGE.has(lower) ? null : lower;
}

/** A message's identity: its platform and id, or its channel and id when it has no platform. */
export function messageKey(message: Pick<Message, 'platform' | 'channel' | 'id'>): string {
  return keyScope(message) + message.id.toWellFormed();
}

/** What comes before the id in a message's key. */
export function keyScope({ platform, channel }: Pick<Message, 'platform' | 'channel'>): string {
  return `${platform ? escapeScope(platform) : `#${escapeScope(channel ?? '')}`}:`.toWellFormed();
}

/** Whether something that a user's step emitted has what `messageKey` needs. */
export function hasIdentity(element: unknown): element is Message {
  const { id, platform, channel } = (element ?? {}) as Partial<Message>;
  return (
    typeof id === 'string' && typeof (platform ?? '') === 'string' && typeof (channel ?? '') === 'string'
  );
}

function escapeScope(scope: string): string {
  return /[%:#]/.test(scope) ? scope.replace(/[%:#]/g, encodeURIComponent) : scope;
}
