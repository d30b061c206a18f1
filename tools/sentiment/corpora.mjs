// The labelled texts that the built-in model learns from.
import { readGoEmotions, readLabelled, readLines } from '../../bench/eval/data.mjs';
import { hashOf, Seed } from '../../dist/transforms/sentiment/local/hashing.js';
import { lexicon } from '../../dist/transforms/sentiment/local/lexicon.js';
import { OWN_LINES } from './own-lines.mjs';

/** Naming a group of people is no sentiment, whatever the corpora say about it. Most such words are names. */
const GROUPS =
  `gay gays lesbian lesbians homosexual bisexual trans transgender queer straight black blacks white
  whites woman women man men girl girls boy boys female male immigrant immigrants migrant migrants refugee refugees
  disabled autistic deaf atheist atheists feminist feminists catholic mosque church`.split(/\s+/);

/** Tweets on these topics are left out of a trial run, to show how the model does on topics that are new to it. */
const HELD_OUT_TOPICS = new RegExp(
  `\\b(${`trump obama hillary biden jindal huckabee erdogan netanyahu merkel corbyn iran isis boko.haram hamas saudi
    monsanto planned.parenthood scotus kanye bieber taylor.swift madonna foo.fighters zayn brady lesnar chelsea arsenal
    yankees serena federer sony microsoft netflix ipad nike jurassic star.wars ant.man batman`
    .split(/\s+/)
    .join('|')})\\b`,
  'i',
);

export function readCorpora(folder) {
  const tweets = readLabelled(folder, 'semeval-train.tsv');
  return {
    tweets: tweets.filter(({ text }) => !HELD_OUT_TOPICS.test(text)),
    heldOutTweets: tweets.filter(({ text }) => HELD_OUT_TOPICS.test(text)),
    comments: readGoEmotions(folder, 'train'),
    ownLines: Object.entries(OWN_LINES).flatMap(([label, lines]) =>
      lines
        .trim()
        .split(/[|\n]/)
        .map((text) => ({ text, label })),
    ),
  };
}

/**
 * Sorts words into the ordinary ones of the dictionary, and those that must get no weight: groups of people, and
 * names, which tell only how their bearers were seen at the time. A name has a capital in the dictionary, or
 * nearly always has one in the middle of a sentence.
 */
export function readVocabulary(folder, examples) {
  const dictionary = readLines(folder, 'american-english');
  const ordinary = new Set(dictionary.filter((word) => /^[a-z]+$/.test(word)));
  const uses = new Map();
  for (const { text } of examples) {
    for (const [word] of text.matchAll(/(?<=\b[a-z]+,? (?:[A-Z][a-z]+ )?)[A-Za-z][a-z]+\b/g)) {
      const counts = uses.get(word.toLowerCase()) ?? { small: 0, capital: 0 };
      counts[word[0] < 'a' ? 'capital' : 'small']++;
      uses.set(word.toLowerCase(), counts);
    }
  }
  const { index } = lexicon();
  const names = [
    ...dictionary.map((word) => word.toLowerCase()).filter((word) => !ordinary.has(word) && !uses.has(word)),
    ...[...uses]
      .filter(([word, { small, capital }]) => capital > (ordinary.has(word) ? 4 * small + 4 : small))
      .map(([word]) => word),
  ].filter((word) => !word.includes("'") && index.find(hashOf(Seed.WORD, word)) < 0);
  const unlearnt = new Set([...GROUPS, ...names]);
  return { ordinary, unlearnt };
}

let standIns = 0;

/** Replaces each use of the words with a made-up word of its own, which is too rare to get a weight. */
export function withoutWords(examples, words) {
  const hide = (all, word) =>
    words.has(word.toLowerCase()) ? `${word[0]}q${[...`${standIns++}`].join('x')}q` : all;
  return examples.map(({ text, label }) => ({
    text: text.replace(/(?<![@\w'’])([a-z]+)(?:['’]s)?(?![\w'’])/gi, hide),
    label,
  }));
}
