// Names a moment by what the most people said in it.
import { eng } from 'stopword';

export interface Said {
  person: string;
  text: string;
}

interface Term {
  /** As it was first written. */
  shown: string;
  words: string[];
  people: Set<string>;
}

const STOP_WORDS = new Set(eng);
const MOST_TERMS = 3;
const LONGEST_PHRASE = 6;
const LONGEST_WORD = 25;

/** A phrase says more than a word, and fewer people repeat it exactly. */
const PHRASE_WEIGHT = 2;

/** A term needs this share of the leading term's weight. */
const LEAST_SHARE = 0.2;

/** A message's different words, by their lower case. Links and mentions go, and `77777` is `777`. */
function wordsOf(text: string): Map<string, string> {
  const words = new Map<string, string>();
  for (const token of text.match(/[^\s\p{C}]+/gu) ?? []) {
    const word = token.replace(/(.)\1{3,}/gu, '$1$1$1').replace(/(?<=\p{L}{2})[.,!?]+$/u, '');
    if (/^@|:\/\//.test(word) || [...word].length > LONGEST_WORD) continue;
    if (!words.has(word.toLowerCase())) words.set(word.toLowerCase(), word);
  }
  return words;
}

function termsOf(said: readonly Said[]): Term[] {
  const terms = new Map<string, Term>();
  function add(words: string[], shown: string, person: string): void {
    const key = words.join(' ');
    if (!terms.has(key)) terms.set(key, { shown, words, people: new Set() });
    terms.get(key)!.people.add(person);
  }
  for (const { person, text } of said) {
    const words = [...wordsOf(text)];
    for (const [word, shown] of words)
      if (words.length === 1 || !STOP_WORDS.has(word)) add([word], shown, person);
    if (words.length < 2) continue;
    const opening = words.slice(0, LONGEST_PHRASE);
    const shown = opening.map(([, word]) => word).join(' ') + (words.length > LONGEST_PHRASE ? '…' : '');
    add(
      words.map(([word]) => word),
      shown,
      person,
    );
  }
  return [...terms.values()];
}

const weightOf = ({ words, people }: Term): number => people.size * (words.length > 1 ? PHRASE_WEIGHT : 1);

/** Up to three words or phrases that share no word. What one person alone said is never among them. */
export function titleOf(said: readonly Said[]): string | null {
  const ranked = termsOf(said)
    .filter(({ people }) => people.size > 1)
    .sort((a, b) => weightOf(b) - weightOf(a));
  const chosen: Term[] = [];
  for (const term of ranked) {
    if (chosen.length === MOST_TERMS || weightOf(term) < weightOf(ranked[0]) * LEAST_SHARE) break;
    if (!chosen.some(({ words }) => words.some((word) => term.words.includes(word)))) chosen.push(term);
  }
  return chosen.map(({ shown }) => shown).join(', ') || null;
}
