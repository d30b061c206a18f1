import { Kind } from './characters.js';
import { isOrdinaryWord } from './default-lists.js';
import type { Runs } from './runs.js';
import { isGap } from './trie.js';

/** Shorter words turn up by chance, as in `pushit` and `swank`. */
const SHORTEST_PART = 3;
/** In runs. This keeps the work linear in a long word that is full of stems. */
const LONGEST_PART = 20;

/** Whether the stem from `start` to `end` has an ordinary word on one side or both, and nothing else in its word. */
export function isCompound(runs: Runs, wordStart: number, start: number, end: number): boolean {
  // A stem that spans two words is no stem: `cats.hit`, `#WhoRemembers`.
  for (let run = start + 1; run < end; run++) {
    const [before, here] = [runs.characters[run - 1], runs.characters[run]];
    const isHump = runs.isBreak(run) && before.kind === Kind.LETTER && here.kind === Kind.LETTER;
    if (isHump || isGap(here.code)) return false;
  }
  let wordEnd = end;
  while (!runs.isBreak(wordEnd) && wordEnd - end <= LONGEST_PART) wordEnd++;
  if (Math.max(start - wordStart, wordEnd - end) > LONGEST_PART) return false;
  // A word of the dictionary is no new compound, and is left to the lists.
  if (isOrdinaryWord(spell(runs, wordStart, wordEnd))) return false;

  // A letter that is doubled at the join is one run, and belongs to both sides: `shittalk`.
  const head = spell(runs, wordStart, start + 1).slice(0, -1);
  const tail = spell(runs, end - 1, wordEnd).slice(1);
  if (head === '') return isPart(tail);
  return isPart(head) && (tail === '' || tail === 's' || isPart(tail));
}

function isPart(word: string): boolean {
  return word.length >= SHORTEST_PART && isOrdinaryWord(word);
}

function spell({ characters, counts }: Runs, from: number, to: number): string {
  let word = '';
  for (let run = from; run < to; run++)
    word += String.fromCodePoint(characters[run].code).repeat(counts[run]);
  return word;
}
