import { characterOf, SPACE } from './characters.js';
import { codesOf } from './trie.js';

const MASK = (1 << 20) - 1;
const GOLDEN_RATIO = 0x9e3779b1 | 0;
const HASH_SIGN = 35;

/** A word's score. A possible match takes one WHOLE (a banned word) or two PARTs (words of a banned phrase). */
const PART = 1;
const WHOLE = 2;

// What an ASCII character is to the screen, besides the letters and digits, which are 1 to 26.
const SEPARATOR = 27;
/** `@` or `#`, which may stand for the first letter of the word that it leads. */
const SIGN = 28;
/** `!`, which stands for no letter at the end of a word. */
const BANG = 29;
const UNSURE = 30;

/** A digit has the class of the letter that it stands for. `1`, `6` and `v` each tie two letters together. */
const CLASSES = Uint8Array.from({ length: 128 }, (_, code) => {
  const character = String.fromCharCode(code).toLowerCase();
  const { readings } = characterOf(code);
  if (/[a-z\d]/.test(character)) {
    const letter = String.fromCharCode(readings[0] ?? character.charCodeAt(0));
    return letter.replace('l', 'i').replace('g', 'b').charCodeAt(0) - 96;
  }
  if ('@#'.includes(character)) return SIGN;
  if (character === '!') return BANG;
  return readings.length > 0 || character === '*' || code < SPACE ? UNSURE : SEPARATOR;
});

/**
 * A prefilter: it finds the stretches of a text that could hold a banned word, so that the full matcher skips
 * the rest. It hashes each word's letters without repeats, and has false positives but no false negatives.
 */
export class Screen {
  /** The stretch that `findNext` found. */
  start = 0;
  end = 0;
  private readonly classes = CLASSES.slice();
  private readonly wholes = new BitSet(17);
  private readonly parts = new BitSet(15);
  /** Words without a first letter that a SIGN can stand for. */
  private readonly afterSign = new BitSet(15);
  /** The first four letters of each root, at five bits each. */
  private readonly roots = new BitSet(17);
  /** The score of the chunk that `readChunk` read, or -1 if it had no word. */
  private score = 0;

  addEntry(entry: string): void {
    const text = String.fromCodePoint(...codesOf(entry));
    const words = text.match(/[a-z\d]+/g) ?? [];
    for (const word of words) {
      const skeleton = skeletonOf(word);
      (words.length > 1 ? this.parts : this.wholes).add(skeleton.reduce(hash, 0));
      if (/^[ah]/.test(word)) this.afterSign.add(skeleton.slice(1).reduce(hash, 0));
    }
    // An entry's chunk of punctuation alone has no word to hash, so send its first character to the full
    // matcher.
    for (const chunk of text.split(' ')) {
      if (/^[!-/:-@[-`{-~]+$/.test(chunk)) this.classes[chunk.charCodeAt(0)] = UNSURE;
    }
  }

  /** A root has at least four letters, besides repeats. */
  addRoot(root: string): void {
    this.roots.add(skeletonOf(root).slice(0, 4).reduce(lastFour, 0));
  }

  /** Finds the next stretch to look at, from the start of a word. Harmless words lie on both sides of it. */
  findNext(text: string, from: number): boolean {
    let total = 0;
    this.start = from;
    for (let index = from; index < text.length;) {
      const next = this.readChunk(text, index) + 1;
      if (this.score > 0) {
        total += this.score;
      } else if (this.score === 0) {
        this.end = index;
        if (total >= WHOLE) return true;
        total = 0;
        this.start = next;
      }
      index = next;
    }
    this.end = text.length;
    return total >= WHOLE;
  }

  /** Scores the text from `from` to the next space, and returns where that is. */
  private readChunk(text: string, from: number): number {
    const { classes, roots } = this;
    let score = -1;
    let recent = 0;
    let sign = 0;
    for (let index = from; ; index++) {
      const wordStart = index;
      let code: number;
      let kind: number;
      let wordHash = 0;
      for (let last = 0; ; index++) {
        code = index < text.length ? text.charCodeAt(index) : SPACE;
        kind = code < 128 ? classes[code] : UNSURE;
        if (kind >= SEPARATOR) break;
        // Capitals separate the words of a hashtag, which only the full matcher handles.
        if (sign === HASH_SIGN && code >= 65 && code <= 90) return this.giveUp(text, index);
        if (kind !== last) wordHash = hash(wordHash, (last = kind));
        if (kind !== (recent & 31) && roots.has((recent = lastFour(recent, kind))))
          return this.giveUp(text, index);
      }
      if (index > wordStart) score = Math.max(score, 0) + this.scoreOf(wordHash, index - wordStart, sign);
      if (code === SPACE) {
        this.score = score;
        return index;
      }
      if (kind !== SEPARATOR && !isPlainPunctuation(kind, text, index)) return this.giveUp(text, index);
      sign = kind === SIGN ? code : 0;
      if (sign) recent = CLASSES[characterOf(code).readings[0]];
    }
  }

  private scoreOf(wordHash: number, length: number, sign: number): number {
    if (this.wholes.has(wordHash) || (sign !== 0 && this.afterSign.has(wordHash))) return WHOLE;
    return length === 1 || this.parts.has(wordHash) ? PART : 0;
  }

  private giveUp(text: string, index: number): number {
    this.score = WHOLE;
    const space = text.indexOf(' ', index);
    return space < 0 ? text.length : space;
  }
}

/** Whether a SIGN starts a word, or a BANG has no word after it. */
function isPlainPunctuation(kind: number, text: string, index: number): boolean {
  const next = index + 1 < text.length ? text.charCodeAt(index + 1) : SPACE;
  if (kind === BANG) return next === SPACE || CLASSES[next] === BANG;
  if (kind !== SIGN || !(CLASSES[next] < SEPARATOR)) return false;
  return index === 0 || ' "&;:,/'.includes(text[index - 1]);
}

/** A Bloom filter: it can have false positives. It is small, so that it stays in the processor's cache. */
class BitSet {
  private readonly bits: Int32Array;
  private readonly shift: number;

  constructor(hashBits: number) {
    this.bits = new Int32Array(1 << (hashBits - 5));
    this.shift = 32 - hashBits;
  }

  add(value: number): void {
    const bit = Math.imul(value, GOLDEN_RATIO) >>> this.shift;
    this.bits[bit >> 5] |= 1 << (bit & 31);
  }

  has(value: number): boolean {
    const bit = Math.imul(value, GOLDEN_RATIO) >>> this.shift;
    return (this.bits[bit >> 5] & (1 << (bit & 31))) !== 0;
  }
}

function skeletonOf(word: string): number[] {
  const letters = [...word].map((letter) => CLASSES[letter.charCodeAt(0)]);
  return letters.filter((letter, index) => letter !== letters[index - 1]);
}

function hash(sofar: number, letter: number): number {
  return (sofar * 31 + letter) & MASK;
}

function lastFour(sofar: number, letter: number): number {
  return ((sofar << 5) | letter) & MASK;
}
