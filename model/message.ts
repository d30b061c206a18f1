import {
  list,
  NONE,
  NOT_NEGATIVE,
  nullable,
  oneOf,
  required,
  unstored,
  type Field,
  type Range,
} from './columns.js';
import { TOPIC_SCORES } from './topic-score.js';

export { NONE };

export const SENTIMENT_LABELS = ['negative', 'neutral', 'positive'] as const;
export type SentimentLabel = (typeof SENTIMENT_LABELS)[number];

/** All messages with an empty id would be copies of the first. */
const NOT_EMPTY: Range<string> = (id) => (id ? undefined : 'at least one character');
const SCORE: Range<number> = (score) => (Math.abs(score) <= 1 ? undefined : 'from -1 to 1');

/** The fields of a message, in the order of its columns. Its type, constructor, copy and row come from these. */
export const MESSAGE_FIELDS = {
  /** Such as `twitch` or `x`. Without one, `id` is unique only within `channel`. */
  platform: nullable('string'),
  id: required('string', { range: NOT_EMPTY }),
  /** A notice is a subscription, raid or announcement. It is stored, and left out of statistics. */
  kind: required<'string', 'message' | 'notice'>('string', {
    default: 'message',
    range: oneOf(['message', 'notice']),
  }),
  /** Epoch milliseconds. */
  ts: required('timestamp'),
  /** True when `ts` is the time of arrival, so that copies of the message differ in it. */
  timeAssumed: unstored(false),
  /** Lower case, without `#`. */
  channel: nullable('string', { normalise: normaliseName }),
  channelId: nullable('string'),
  /** For a Shared Chat copy, the id of the room that it came from. Copies are left out of statistics. */
  sharedFrom: nullable('string'),
  userId: nullable('string'),
  /** Lower case, without `@`. */
  username: nullable('string', { normalise: normaliseName }),
  displayName: nullable('string'),
  followers: nullable('integer', { range: NOT_NEGATIVE }),
  text: required('string'),
  /** A lower-case language tag. Null when the platform gave none, or could not tell. */
  lang: nullable('string', { normalise: normaliseLanguage }),
  /** The id of the message that this one answers. */
  replyTo: nullable('string'),
  /** A cheer's bits. */
  bits: nullable('integer', { range: NOT_NEGATIVE }),
  /** What a notice announces, in the platform's word, such as `resub` or `raid`. */
  noticeType: nullable('string'),
  /** The video that a replayed chat belongs to, and the message's place in it, in seconds. */
  videoId: nullable('string'),
  videoOffset: nullable('float'),
  /** Where Twitch found its own emotes in `text`: first and last code point, inclusive. */
  emoteRanges: unstored<readonly (readonly [number, number])[]>(NONE),
  /** One entry for each use, in the order of the text. */
  emotes: list(),
  /** Lower case, without `#`. */
  hashtags: list(),
  /** Lower case, without `@`. */
  mentions: list(),
  urls: list(),
  /** A phrase's name for each of its matches. */
  phrases: list({ computed: true }),
  /** The matching phrases that have `logMessage` set, once each. */
  loggedPhrases: list({ computed: true }),
  /** Null until it is checked. */
  profane: nullable('boolean', { computed: true }),
  /** From -1 to 1. Null until it is scored. */
  sentiment: nullable('float', { computed: true, range: SCORE }),
  sentimentLabel: nullable<'string', SentimentLabel>('string', {
    computed: true,
    range: oneOf(SENTIMENT_LABELS),
  }),
  /** What gave the score. */
  sentimentModel: nullable('string', { computed: true }),
  /** The topics that it mentions, once each. */
  topics: list({ computed: true }),
  /** For each topic, the sentiment of the text without that topic's keywords, as `topicScore` writes it. */
  topicScores: list({ computed: true, range: TOPIC_SCORES }),
  /** Each alert rule and group that it counts towards. */
  alertTags: list({ computed: true }),
  /** Badges, subscriptions, raids and payments, which `detailsOf` reads. No user's column can start with `_`. */
  _details: nullable('string'),
};

type ValuesOf<Fields> = { [Name in keyof Fields]: Fields[Name] extends Field<infer Value> ? Value : never };

/** One chat message or post. Built-in steps never change one in place: they return a copy. */
export interface Message extends Omit<ValuesOf<typeof MESSAGE_FIELDS>, '_details'> {
  /** Read it with `detailsOf`. A message that a program writes out in full may leave it out. */
  _details?: string | null;
}

export type MessageFields = Pick<Message, 'id' | 'ts' | 'text'> & Partial<Message>;

/** The times that every store can hold: from 1970 to the end of the year 9999. */
export const LAST_TIME = Date.UTC(9999, 11, 31, 23, 59, 59, 999);

/** The largest record that is read, in bytes. A larger one becomes a dead letter. */
export const MAX_RECORD_BYTES = 4 * 1024 * 1024;

const FIELDS = Object.entries<Field<unknown>>(MESSAGE_FIELDS);
const NAMES = Object.keys(MESSAGE_FIELDS);

/**
 * Compiles a function that returns one object literal with every field. V8 then gives all messages one hidden
 * class, and builds them many times faster than a loop over the fields can. Only the names above become code.
 */
function compile(
  valueOf: (name: string, field: Field<unknown>) => string,
): (given: MessageFields) => Message {
  const properties = FIELDS.map(([name, field]) => `${name}: ${valueOf(name, field)}`);
  return new Function('fields', `return (given) => ({ ${properties.join(', ')} });`)(MESSAGE_FIELDS);
}

const complete = compile((name, { normalise }) =>
  normalise ? `fields.${name}.normalise(given.${name})` : `given.${name} ?? fields.${name}.default`,
);
const copy = compile((name) => `given.${name}`);

/** Completes a message: a field that is left out gets its default. */
export function createMessage(fields: MessageFields): Message {
  return complete(fields);
}

/**
 * The same as `{ ...message }`, several times faster. Each spread makes an object of a new hidden class, and
 * after a few steps V8 copies those a field at a time.
 */
export function copyMessage(message: Message): Message {
  // A user's step may have added fields, or left some out.
  let place = 0;
  for (const name in message) if (name !== NAMES[place++]) return { ...message };
  return place === NAMES.length ? copy(message) : { ...message };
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
    typeof id === 'string' &&
    id !== '' &&
    typeof (platform ?? '') === 'string' &&
    typeof (channel ?? '') === 'string'
  );
}

function escapeScope(scope: string): string {
  return /[%:#]/.test(scope) ? scope.replace(/[%:#]/g, encodeURIComponent) : scope;
}
