import { NONE, type Message } from '../../model/message.js';
import { removeInvisible } from '../text/normalise.js';
import { findUrls } from './urls.js';

export type Entities = Pick<Message, 'hashtags' | 'mentions' | 'urls'>;

export const NO_ENTITIES: Entities = Object.freeze({ hashtags: NONE, mentions: NONE, urls: NONE });

const ANY_SIGN = /[#＃@＠]|\.[^ .]/;
const HASH_SIGN = /[#＃]/;
const AT_SIGN = /[@＠]/;
const INNER_DOT = /\.[^ .]/;
const NON_ASCII = /[^\0-\x7f]/;

/** Joiners are invisible too, but Persian and Sinhala spell words with them. */
const SPELLING_JOINER = /(?<=[^\P{L}\p{sc=Latin}]|[^\P{M}\p{sc=Inherited}])([\u200c\u200d])(?=\p{L})/u;

/** Besides letters and digits: joiners, and marks within Hebrew, Japanese, Tibetan and Catalan words. */
const TAG =
  '\\p{L}\\p{M}\\p{Nd}_\\u200c\\u05be\\u05f3\\u05f4\\uff5e\\u301c\\u309b\\u309c\\u30a0\\u30fb\\u3003\\u0f0b\\u0f0c\\xb7\\u200d';
const HASHTAG = new RegExp(`(?<![&${TAG}])[#＃](?!\\u20e3)([${TAG}]{1,280})(?![#＃${TAG}]|://)`, 'gu');
const LETTER = /\p{L}/u;
const MENTION =
  /(?:(?<![\w!#$%&*@＠])|(?<=(?:^|[^\w+~.-])rt))[@＠](\w{1,25})(?![\w@＠\xc0-\xd6\xd8-\xf6\xf8-\u024f]|:\/\/)/gi;

/** The hashtags, mentions and links in a text, as they are stored: one entry for each use, in order. */
export function extractEntities(text: string): Entities {
  if (!ANY_SIGN.test(text)) return NO_ENTITIES;
  const visible = NON_ASCII.test(text) ? visibleText(text) : text;
  const spans = INNER_DOT.test(visible) ? findUrls(visible) : NONE;
  const prose = withoutSpans(visible, spans);
  return {
    hashtags: HASH_SIGN.test(prose) ? namesIn(prose, HASHTAG).filter((tag) => LETTER.test(tag)) : NONE,
    mentions: AT_SIGN.test(prose) ? namesIn(prose, MENTION) : NONE,
    urls: spans.length > 0 ? spans.map(([start, end]) => visible.slice(start, end)) : NONE,
  };
}

function visibleText(text: string): string {
  // Splitting on a group leaves the joiners at the odd places.
  const parts = text.split(SPELLING_JOINER);
  return parts.map((part, index) => (index % 2 ? part : removeInvisible(part))).join('');
}

function withoutSpans(text: string, spans: readonly (readonly [number, number])[]): string {
  let rest = '';
  let from = 0;
  for (const [start, end] of spans) {
    rest += `${text.slice(from, start)} `;
    from = end;
  }
  return rest + text.slice(from);
}

function namesIn(text: string, pattern: RegExp): string[] {
  const names = [];
  pattern.lastIndex = 0;
  for (let match; (match = pattern.exec(text));) names.push(match[1].toLowerCase());
  return names;
}
