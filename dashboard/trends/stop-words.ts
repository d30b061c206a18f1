import * as lists from 'stopword';

/** What the package's short English list lacks: more function words, and the ways that chat spells them. */
const MORE_ENGLISH = `
  again aint amp cant didnt does doesnt doing dont down even ever every going gonna hes im isnt its ive just
  no not off oh ok one rt she so thats theyre u ur us via wasnt whats when why will wont yeah yes yet youre`;

/** These count in every message, since most chat has no language and mixes English in. */
export const ENGLISH_STOP_WORDS: readonly string[] = [...lists.eng, ...MORE_ENGLISH.trim().split(/\s+/)];

/** The package names its lists by three-letter codes, and messages have two-letter ones. */
const BY_LANGUAGE = new Map(
  Object.entries(lists).flatMap(([code, words]) =>
    /^[a-z]{3}$/.test(code) && Array.isArray(words) ? [[new Intl.Locale(code).language, words] as const] : [],
  ),
);

/** The further stop words of a language tag such as `pt-br`. */
export function stopWordsOf(tag: string): readonly string[] {
  const [language] = tag.split('-');
  return language === 'en' ? [] : (BY_LANGUAGE.get(language) ?? []);
}

const EVERY_STOP_WORD = new Set([...BY_LANGUAGE.values()].flat());

export const isStopWordAnywhere = (word: string): boolean => EVERY_STOP_WORD.has(word);
