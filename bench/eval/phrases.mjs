import { compilePhrases } from '../../dist/transforms/phrases/matcher.js';
import { normaliseText } from '../../dist/transforms/text/normalise.js';
import { asReceived, readGoEmotions, readTweetEval, readTwitchChat } from './data.mjs';
import { printTable, speedRow } from './measure.mjs';

/** The shapes of pattern that people write, each filled with two words. */
const SHAPES = [
  (a) => `\\b${a}\\b`,
  (a, b) => `${a}|${b}`,
  (a, b) => `${a} ?${b}`,
  (a) => a.replace(/[aeiou]/g, '$&+'),
  (a) => `^!${a} \\d+`,
  (a, b) => `${a}.*${b}`,
  (a, b) => `\\b(${a}|${b})s?\\b`,
  (a) => `\\w+ ${a}`,
];
const TIMED_TEXTS = 2000;

/** The commonest words of other text than the one that is matched, without the very commonest. */
function commonWords(comments) {
  const counts = new Map();
  for (const { text } of comments) {
    for (const word of text.toLowerCase().match(/\b[a-z]{4,}\b/g) ?? [])
      counts.set(word, (counts.get(word) ?? 0) + 1);
  }
  return [...counts.keys()].sort((a, b) => counts.get(b) - counts.get(a)).slice(20);
}

function race(size, words, all) {
  const patterns = Array.from({ length: size }, (_, n) =>
    SHAPES[n % SHAPES.length](words[2 * n], words[2 * n + 1]),
  );
  const match = compilePhrases(patterns.map((regex, n) => ({ name: `p${n}`, regex })));
  const natives = patterns.map((pattern) => new RegExp(pattern, 'gi'));
  const systems = {
    chatbeam: (text) => match(text).phrases.length,
    'RegExp loop'(text) {
      let count = 0;
      for (const native of natives) while (native.test(text)) count++;
      return count;
    },
  };
  const texts = [...new Set(all.map(normaliseText))].slice(0, TIMED_TEXTS).map(asReceived);
  const odd = texts.find((text) => systems.chatbeam(text) !== systems['RegExp loop'](text));
  if (odd !== undefined) throw new Error(`The two count differently in: ${odd}`);
  return speedRow(systems, texts, 'RegExp loop');
}

export function phrases(folder) {
  const comments = readGoEmotions(folder, 'train');
  const words = comments && commonWords(comments);
  const sets = {
    tweets: readTweetEval(folder, 'val')?.map(({ text }) => text),
    chat: readTwitchChat(folder),
  };
  const rows = [100, 1000].flatMap((size) =>
    Object.entries(sets).map(([name, texts]) => [
      `${size} patterns on ${name}`,
      words && texts && race(size, words, texts),
    ]),
  );
  printTable('Phrases', ['chatbeam', 'RegExp loop'], Object.fromEntries(rows));
}
