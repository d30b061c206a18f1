import { digest } from '../../model/hash.js';
import { NONE, normaliseName, type Message } from '../../model/message.js';
import type { AlertAttribute } from '../../model/rules.js';
import { normaliseText } from '../text/normalise.js';

/** Something that a rule can filter or group messages by. */
interface Attribute {
  /** A message's values, as a group shows them. */
  valuesOf(message: Message): readonly string[];
  /** Tells whether a message's value is among a filter's. */
  matcher(wanted: readonly string[]): (value: string) => boolean;
}

function attribute(
  valuesOf: Attribute['valuesOf'],
  normalise = (value: string): string | null => value,
): Attribute {
  return {
    valuesOf,
    matcher(wanted) {
      const values = new Set(wanted.map(normalise));
      return (value) => values.has(value);
    },
  };
}

const optional = (value: string | null | undefined): readonly string[] => (value ? [value] : NONE);

/** Normalises a link for comparison, dropping the parts that people often omit. */
function bareUrl(url: string): string {
  const [, host, rest] = /^(?:[a-z]+:\/\/)?(?:www\.)?([^/?#]*)(.*)$/is.exec(url.trim())!;
  return host.toLowerCase() + rest.replace(/\/$/, '');
}

const LONGEST_TEXT = 300;

/** Copies of a text are one group, whatever their case, spacing and invisible characters. */
function groupText(text: string): string {
  const plain = normaliseText(text).toLowerCase();
  return plain.length > LONGEST_TEXT
    ? `${plain.slice(0, LONGEST_TEXT)}… ${digest(plain).slice(0, 12)}`
    : plain;
}

export const ATTRIBUTES: Record<AlertAttribute, Attribute> = {
  hashtag: attribute((message) => message.hashtags ?? NONE, normaliseName),
  mention: attribute((message) => message.mentions ?? NONE, normaliseName),
  emote: attribute((message) => message.emotes ?? NONE),
  phrase: attribute((message) => message.phrases ?? NONE),
  topic: attribute((message) => message.topics ?? NONE),
  user: attribute(
    (message) => optional(message.username ?? message.userId),
    (user) => (user.startsWith('did:') ? user : normaliseName(user)),
  ),
  channel: attribute((message) => optional(message.channel), normaliseName),
  sentiment: attribute((message) => optional(message.sentimentLabel)),
  profanity: attribute((message) => optional(message.profane?.toString())),
  text: attribute((message) => optional(groupText(message.text)), groupText),
  url: {
    valuesOf: (message) => message.urls ?? NONE,
    // A filter's link also matches the pages under it, so `example.com` stands for the whole site.
    matcher(wanted) {
      const prefixes = wanted.map(bareUrl);
      return (value) => {
        const url = bareUrl(value);
        return prefixes.some((prefix) => url.startsWith(prefix) && '/?#'.includes(url.charAt(prefix.length)));
      };
    },
  },
};
