import { normaliseText } from '../text/normalise.js';

/** A mention, hashtag, bot command, `:emoji:`, link or address. */
const NOT_PROSE = /^[@#!]|^:\w+:|\w[./@]\w+[./]\w|:\/\/|^www\./;
/** Names of emotes and users have a capital in the middle, a digit or an underscore. */
const NAME_LIKE = /[a-z][A-Z]|[A-Z]{2}[a-z]|[A-Za-z][\d_]|[\d_][A-Za-z]/;
const WORD = /[\p{L}\p{M}]+(?:['’]\p{L}+)?/gu;
const DRAWN_OUT = /(\p{L})\1{2,}/gu;
/** Enough to tell a language by. */
const LONGEST_TEXT = 500;

/** The distinct words of a text's prose, in lower case. Repeats would only multiply a wrong guess. */
export function proseWords(text: string, emotes: readonly string[]): string[] {
  const prose = normaliseText(text.slice(0, LONGEST_TEXT))
    .split(' ')
    .filter((chunk) => !NOT_PROSE.test(chunk) && !NAME_LIKE.test(chunk) && !emotes.includes(chunk))
    .join(' ');
  return [...new Set(prose.normalize('NFKC').toLowerCase().replace(DRAWN_OUT, '$1').match(WORD))];
}
