import { ChatbeamError } from '../../model/errors.js';
import { defaultOf } from '../../model/options.js';
import { readTextFile } from '../../model/text-file.js';
import { stringsOf } from '../text/lists.js';
import { parseWordList } from '../text/word-list.js';
import {
  defaultWords,
  ENGLISH_EXCEPTIONS,
  ENGLISH_ROOTS,
  ENGLISH_STEMS,
  NO_PLURAL,
} from './default-lists.js';
import { withEndings, withPlurals } from './inflect.js';
import { PROFANITY_OPTIONS, type ProfanityOptions } from './options.js';
import { Screen } from './screen.js';
import { Trie, type Verdict } from './trie.js';

export type WordOptions = Omit<ProfanityOptions, 'action'>;

export type Words = Required<Pick<WordOptions, 'banned' | 'allowed' | 'languages'>>;

export interface Lexicon {
  words: Trie;
  /** Looked for inside longer words too. */
  roots: Trie;
  screen: Screen;
  /** The accented Latin letters that the entries use. */
  ownLetters: Set<number>;
}

const LONGEST_ENTRY = 200;
const ACCENTED = /[\xc0-\u024f]/g;

/** Checks the options, and reads their files. */
export function gatherWords(options: WordOptions): Words {
  const tags = stringsOf(options.languages ?? defaultOf(PROFANITY_OPTIONS.languages), 'profanity languages');
  const languages = [...new Set(tags.map((tag) => tag.trim().toLowerCase().split(/[-_]/)[0]))];
  languages.forEach(defaultWords);
  return {
    banned: entriesOf('banned', options.banned, options.bannedFiles),
    allowed: entriesOf('allowed', options.allowed, options.allowedFiles),
    languages,
  };
}

function entriesOf(verdict: Verdict, given: unknown, files: unknown): string[] {
  const what = `the file of ${verdict} words`;
  const entries = stringsOf(files, `files of ${verdict} words`)
    .flatMap((path) => parseWordList(readTextFile(path, what), `${what} ${path}`))
    .concat(stringsOf(given, `${verdict} words`));
  const long = entries.find((entry) => entry.length > LONGEST_ENTRY);
  if (long === undefined) return entries;
  throw new ChatbeamError(
    `The ${verdict} entry "${long.slice(0, 20)}..." is over ${LONGEST_ENTRY} characters long. Shorten it.`,
  );
}

export function buildLexicon({ banned, allowed, languages }: Words): Lexicon {
  const lexicon = {
    words: new Trie(),
    roots: new Trie(),
    screen: new Screen(),
    ownLetters: new Set<number>(),
  };
  const add = (entries: readonly string[], verdict: Verdict) => {
    for (const entry of entries) {
      lexicon.words.add(entry, verdict);
      lexicon.screen.addEntry(entry);
      if (verdict === 'allowed') continue;
      for (const letter of entry.toLowerCase().match(ACCENTED) ?? [])
        lexicon.ownLetters.add(letter.charCodeAt(0));
    }
  };

  // A later verdict replaces an earlier one: the user's over ours, and a listed word over a derived form.
  if (languages.includes('en')) {
    // The lists spell out their own verbs. Deriving more would ban ordinary words: cocked, pricking.
    add(
      defaultWords('en').flatMap((word) => (NO_PLURAL.has(word) ? word : withPlurals(word))),
      'banned',
    );
    add(ENGLISH_EXCEPTIONS.flatMap(withEndings), 'allowed');
    const spared = new Set(allowed.map((entry) => entry.trim().toLowerCase()));
    for (const root of [...ENGLISH_ROOTS, ...ENGLISH_STEMS].filter((root) => !spared.has(root))) {
      lexicon.roots.add(root, ENGLISH_STEMS.includes(root) ? 'stem' : 'banned');
      lexicon.screen.addRoot(root);
    }
  }
  for (const language of languages) if (language !== 'en') add(defaultWords(language), 'banned');
  add(banned.flatMap(withEndings), 'banned');
  add(allowed.flatMap(withEndings), 'allowed');
  add(banned, 'banned');
  add(allowed, 'allowed');
  return lexicon;
}
