import type { Message } from '../../model/message.js';
import { extractEntities } from '../entities/extract.js';
import { normaliseText } from '../text/normalise.js';
import type { ProfanityFilter } from './filter.js';

const LISTS = ['hashtags', 'mentions', 'urls', 'emotes'] as const;

/** A platform's lists can hold what the text does not show, such as the target of a short link. */
export function isProfane(message: Message, { test }: ProfanityFilter): boolean {
  const { text, hashtags, mentions, urls, emotes } = message;
  return (
    test(text) ||
    hasAny(hashtags, test) ||
    hasAny(mentions, test) ||
    hasAny(urls, test) ||
    hasAny(emotes, test)
  );
}

/** Tests a list's entries, skipping repeats, since chat often repeats one emote many times. */
function hasAny(list: readonly string[] | undefined, test: (text: string) => boolean): boolean {
  if (!list) return false;
  for (let index = 0; index < list.length; index++) {
    if ((index === 0 || list[index] !== list[index - 1]) && test(list[index])) return true;
  }
  return false;
}

/** Masks the text, and removes the list entries and emote ranges that held a banned word. */
export function maskMessage(message: Message, filter: ProfanityFilter): Message {
  const masked = { ...message, text: filter.mask(message.text), profane: true };
  // An entry may be innocent alone: part of a banned phrase, or a hashtag that lost its capitals.
  const survivors = partsOf(masked.text);
  const lost = new Set([...partsOf(message.text)].filter((part) => !survivors.has(part)));
  for (const list of LISTS) {
    if (message[list]?.length)
      masked[list] = message[list].filter((entry) => !lost.has(entry) && !filter.test(entry));
  }
  if (message.emoteRanges?.length) {
    const [before, after] = [[...message.text], [...masked.text]];
    masked.emoteRanges = message.emoteRanges.filter(([first, last]) =>
      before.slice(first, last + 1).every((character, offset) => character === after[first + offset]),
    );
  }
  return masked;
}

/** Everything in a text that a list could hold. */
function partsOf(text: string): Set<string> {
  const { hashtags, mentions, urls } = extractEntities(text);
  return new Set([...hashtags, ...mentions, ...urls, ...normaliseText(text).split(' ')]);
}
