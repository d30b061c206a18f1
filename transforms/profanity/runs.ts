import { characterOf, Kind, SPACE, type Character } from './characters.js';

const HASH = 35;
const APOSTROPHE = 39;
/** Words of one letter, which may stand next to a spelled-out word without being part of it. */
const LONE_LETTERS = [...'aiu'].map((letter) => letter.charCodeAt(0));
const LETTER_LIKE_SYMBOLS = [...'$@'].map((symbol) => symbol.charCodeAt(0));
const WIDEST_GAP = 3;

/** A text as runs of one character, so that `fuuuu` is two. Its arrays are reused from text to text. */
export class Runs {
  length = 0;
  readonly characters: Character[];
  readonly counts: Int32Array;
  /** Where each run is in the original text. */
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  /** Whether a word can start at each run, and so end before it. */
  readonly breaks: Uint8Array;

  constructor(readonly capacity: number) {
    this.characters = new Array<Character>(capacity);
    this.counts = new Int32Array(capacity);
    this.starts = new Int32Array(capacity);
    this.ends = new Int32Array(capacity);
    this.breaks = new Uint8Array(capacity);
  }

  /**
   * Returns this if it can hold `size` runs, and else a temporary instance, so that one long text leaves no
   * large arrays behind.
   */
  withCapacity(size: number): Runs {
    return size <= this.capacity ? this : new Runs(size);
  }

  read(text: string, from: number, to: number): this {
    this.length = 0;
    let previous = characterOf(SPACE);
    let inHashtag = false;
    for (let index = from; index < to;) {
      const start = index;
      const codePoint = text.codePointAt(index)!;
      index += codePoint > 0xffff ? 2 : 1;
      const character = characterOf(codePoint);
      if (character.kind === Kind.IGNORED) continue;
      const inWord = character.kind >= Kind.DIGIT;
      if (!inWord) inHashtag = character.code === HASH;
      const isHump = inHashtag && character.isCapital && !previous.isCapital;
      this.add(character, start, index, !inWord || previous.kind < Kind.DIGIT, isHump);
      previous = character;
    }
    return this;
  }

  /** The runs of the lone letters that follow each other from `from`, as in `w o r d` or `w.o.r.d`. */
  spelledOutAt(from: number): number[] {
    const letters = [from];
    for (let run = from + 1; run < this.length && run - letters.at(-1)! <= WIDEST_GAP + 1; run++) {
      if (this.isLoneLetter(run)) letters.push(run);
      else if (this.characters[run].kind >= Kind.DIGIT) break;
    }
    return letters;
  }

  /** Becomes the word that some runs of `text` spell out. It may break where their spacing changes. */
  join(text: Runs, letters: readonly number[]): this {
    this.length = 0;
    const gapBefore = (place: number) => text.starts[letters[place]] - text.ends[letters[place - 1]];
    const isWord = (place: number) => LONE_LETTERS.includes(text.characters[letters[place]].code);
    const isSpaced = (place: number) => text.characters[letters[place] - 1].kind === Kind.SPACE;
    const last = letters.length - 1;
    letters.forEach((run, place) => {
      const neighbour = place > 1 ? place - 1 : Math.min(2, last);
      const mayBreak =
        place === 0 ||
        gapBefore(place) > gapBefore(neighbour) ||
        (isSpaced(place) &&
          (!isSpaced(neighbour) || (place === 1 && isWord(0)) || (place === last && isWord(last))));
      this.add(text.characters[run], text.starts[run], text.ends[run], mayBreak, mayBreak);
    });
    return this;
  }

  isBreak(run: number): boolean {
    return run >= this.length || this.breaks[run] === 1;
  }

  isLoneLetter(run: number): boolean {
    if (!this.breaks[run] || !this.isBreak(run + 1) || this.counts[run] > 1) return false;
    const { kind, code } = this.characters[run];
    if (kind < Kind.DIGIT && !LETTER_LIKE_SYMBOLS.includes(code)) return false;
    // The last letter of "it's" is not alone.
    return (
      run < 2 || this.characters[run - 1].code !== APOSTROPHE || this.characters[run - 2].kind < Kind.DIGIT
    );
  }

  private add(character: Character, start: number, end: number, isBreak: boolean, splits: boolean): void {
    const last = this.length - 1;
    if (last >= 0 && !splits && this.characters[last].code === character.code) {
      this.counts[last]++;
      this.ends[last] = end;
      return;
    }
    const run = this.length++;
    this.characters[run] = character;
    this.counts[run] = 1;
    this.starts[run] = start;
    this.ends[run] = end;
    this.breaks[run] = isBreak || splits ? 1 : 0;
  }
}
