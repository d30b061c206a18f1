import { proseWords } from './prose.js';

/** Common words of English and its chat that other languages seldom have. */
const ENGLISH_WORDS = new Set(
  `the and you your this that what with have from they them their there are not but just like when why how who
  will would can get got it it's its i'm don't dont can't cant doesn't she his him our we out about all good
  know now here one some more been were does did should could think really going game guys people time is of
  my at for be up if or than then too back because these those which where love thanks please go let's lets`.split(
    /\s+/,
  ),
);

/** With fewer words or letters than these, detection on Latin script is wrong too often. */
const MIN_WORDS = 4;
const MIN_LETTERS = 15;
/** A word in another script rules English out, but a letter or two does not: text emoticons borrow them. */
const OTHER_SCRIPT = /[^\p{sc=Latin}'’ ]/gu;
const OTHER_SCRIPT_WORD = /(?:[^\p{sc=Latin}\p{M}'’ ]\p{M}*){4}/u;
/**
 * Another language wins only if English scores below this share of its score, with no or some English words
 * seen.
 */
const ENGLISH_SHARE = { none: 0.7, some: 0.6 };

interface Guess {
  language: string;
  getScores(): Record<string, number>;
}

let model: Promise<(text: string) => Guess> | undefined;

/**
 * The model takes a fifth of a second and much memory to load, so it loads only when the list of English words
 * cannot decide.
 */
async function guess(text: string): Promise<Guess> {
  model ??= import('eld/extrasmall').then(({ eld }) => eld.detect);
  return (await model)(text);
}

/** The ISO 639-1 code of a text's language, or null if it has too little prose to tell. */
export async function detectLanguage(text: string, emotes: readonly string[] = []): Promise<string | null> {
  const words = proseWords(text, emotes);
  const prose = words.join(' ');
  const letters = prose.length - words.length + 1;
  const others = prose.match(OTHER_SCRIPT)?.length ?? 0;
  if (others > letters / 2 && (others >= MIN_LETTERS || OTHER_SCRIPT_WORD.test(prose))) {
    const { language } = await guess(prose);
    return language === 'en' ? null : language || null;
  }
  const english = words.filter((word) => ENGLISH_WORDS.has(word.replace('’', "'"))).length;
  if (words.length >= 3 && english >= Math.max(2, words.length / 3)) return 'en';
  if (words.length < MIN_WORDS || letters < MIN_LETTERS) return null;

  const result = await guess(prose);
  if (result.language === 'en') return 'en';
  const scores = result.getScores();
  const isClear = (scores.en ?? 0) < scores[result.language] * ENGLISH_SHARE[english > 0 ? 'some' : 'none'];
  return isClear ? result.language : null;
}
