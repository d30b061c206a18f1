import { ChatbeamError } from '../model/errors.js';
import type { Message } from '../model/message.js';
import { stringsOf } from '../transforms/text/lists.js';
import { normaliseText } from '../transforms/text/normalise.js';

/** The terms that a post must all have: words, `#tags`, `@names`, and words that stood in double quotes. */
export type Phrase = readonly string[];

type Post = Pick<Message, 'text' | 'hashtags' | 'mentions'>;

const TERM = /"([^"]+)"(?= |$)|[^ ]+/g;
const WORD = '[\\p{L}\\p{N}\\p{M}_]';
/** Scripts whose words have no spaces around them, or take particles with none. */
const UNSPACED =
  '[\\p{scx=Han}\\p{sc=Hira}\\p{scx=Kana}\\p{sc=Hang}\\p{sc=Thai}\\p{sc=Lao}\\p{sc=Khmr}\\p{sc=Mymr}]';
const SPACED_WORD = `(?!${UNSPACED})${WORD}`;
const STARTS_IN_WORD = new RegExp(`^${SPACED_WORD}`, 'u');
const ENDS_IN_WORD = new RegExp(`${SPACED_WORD}$`, 'u');
const DEFAULT_DOMAIN = '.bsky.social';

export function parsePhrases(phrases: readonly string[] | undefined): Phrase[] {
  return stringsOf(phrases, 'phrases').map((phrase) => {
    // An emoji needs its joiners on X, so invisible characters are removed only for our own matching.
    const tidy = phrase.replace(/\s+/g, ' ');
    const terms = [...tidy.matchAll(TERM)].map(([whole, quoted]) => (quoted ?? whole).trim());
    if (terms.length > 0 && terms.every((term) => !/^[#@"]*$/.test(normaliseText(term)))) return terms;
    throw new ChatbeamError(
      `The phrase ${JSON.stringify(phrase)} has an empty term. Write words, #tags and @names, such as 'solar eclipse'.`,
    );
  });
}

/** Whether a post has every term of any phrase, as whole words in any case. With no phrases, all do. */
export function createPhraseFilter(phrases: readonly Phrase[]): (post: Post) => boolean {
  if (phrases.length === 0) return () => true;
  const tests = phrases.map((terms) => terms.map((term) => compileTerm(fold(term))));
  return (post) => {
    const text = fold(post.text);
    return tests.some((terms) => terms.every((isIn) => isIn(text, post)));
  };
}

function compileTerm(term: string): (text: string, post: Post) => boolean {
  const name = term.slice(1);
  if (term[0] === '@') {
    const handles = name.includes('.') ? [name] : [name, name + DEFAULT_DOMAIN];
    const isTyped = handles.map((handle) => wholeWord(`@${handle}`, /^(?:[\w-]|\.\w)/));
    return (text, { mentions }) =>
      handles.some((handle) => mentions.includes(handle)) || isTyped.some((isIn) => isIn(text));
  }
  const isIn = wholeWord(term);
  const tag = term[0] === '#' ? name : term;
  // A post can carry tags that its text does not show.
  return (text, { hashtags }) => isIn(text) || hashtags.some((other) => fold(other) === tag);
}

/** `goesOn` recognises text after the term that would make it a part of something longer. */
function wholeWord(term: string, goesOn?: RegExp): (text: string) => boolean {
  const hasSign = term[0] === '#' || term[0] === '@';
  const before = hasSign || STARTS_IN_WORD.test(term) ? ENDS_IN_WORD : undefined;
  const after = goesOn ?? (hasSign ? new RegExp(`^${WORD}`, 'u') : ENDS_IN_WORD.test(term) && STARTS_IN_WORD);
  return (text) => {
    for (let start = text.indexOf(term); start >= 0; start = text.indexOf(term, start + 1)) {
      const end = start + term.length;
      if (before?.test(text.slice(Math.max(0, start - 2), start))) continue;
      if (!after || !after.test(text.slice(end, end + 2))) return true;
    }
    return false;
  };
}

function fold(text: string): string {
  return normaliseText(text).normalize('NFKC').toLowerCase().replaceAll('’', "'").replaceAll('ς', 'σ');
}
