import { Kind, SPACE } from './characters.js';
import type { Runs } from './runs.js';
import { isGap, type Trie, type Verdict } from './trie.js';

const STAR = 42;
const AT = 64;
/** A doubled last `s` can make a new word: assess. */
const LETTER_S = 115;
const EXCLAMATION = 33;
const MAX_STARS = 3;
/** Letters that English seldom doubles. Doubling another makes a new word too often: rapping, annals. */
const SELDOM_DOUBLED = new Set([...'ahijkquvwxy'].map((letter) => letter.charCodeAt(0)));
/** From this many letters on, an entry with any letter doubled is still that entry. */
const DISTINCTIVE_LENGTH = 7;

// How a path through the trie differs from the text, as bits.
const STRETCHED = 1;
const DOUBLED = 2;
const SUBSTITUTED = 4;
const STARRED = 8;

/** Finds the longest entry of a trie that starts at a run, however it is disguised. */
export class Walk {
  /** The run after the entry that `longest` found. */
  end = 0;
  private verdict: Verdict | undefined = undefined;
  private runs!: Runs;
  private start = 0;

  constructor(
    private readonly trie: Trie,
    /** Whether an entry must end where a word does. */
    private readonly wholeWords: boolean,
    /** Accented letters that the lists use, and which are therefore not disguises. */
    private readonly ownLetters: ReadonlySet<number>,
  ) {}

  longest(runs: Runs, start: number): Verdict | undefined {
    this.runs = runs;
    this.start = this.end = start;
    this.verdict = undefined;
    this.visit(this.trie, start, 0);
    return this.verdict;
  }

  private visit(node: Trie, run: number, changes: number): void {
    const { runs } = this;
    if (node.verdict !== undefined) this.consider(node, run, changes);
    if (run >= runs.length) return;
    const { code, readings } = runs.characters[run];
    if (isGap(code)) return this.crossGap(node, run, changes);

    this.readAs(code, node, run, changes);
    if (readings.length > 0 && !(code > 127 && this.ownLetters.has(code))) {
      for (const letter of readings) this.readAs(letter, node, run, changes | SUBSTITUTED);
    }
    if (code === STAR && run > this.start && runs.counts[run] <= MAX_STARS && !(changes & STARRED)) {
      this.readStars(node, runs.counts[run], run, changes | STARRED);
    }
  }

  /** Reads a run as that many of `code`, or as fewer that were drawn out. */
  private readAs(code: number, from: Trie, run: number, changes: number): void {
    const count = this.runs.counts[run];
    let node = from.child(code);
    for (let used = 1; node !== undefined; node = node.child(code), used++) {
      if (used === count) return this.visit(node, run + 1, changes);
      const isAtEdge = run === this.start || (code !== LETTER_S && this.runs.isBreak(run + 1));
      const isDrawnOut = count > 2 || isAtEdge || SELDOM_DOUBLED.has(code);
      this.visit(node, run + 1, changes | (isDrawnOut ? STRETCHED : DOUBLED));
    }
  }

  private readStars(node: Trie, count: number, run: number, changes: number): void {
    if (count === 0) return this.visit(node, run + 1, changes);
    for (const child of node.letters) if (child) this.readStars(child, count - 1, run, changes);
  }

  private crossGap(node: Trie, run: number, changes: number): void {
    const next = node.child(SPACE);
    if (next) this.visit(next, run + 1, changes);
    const splitsRoot = !this.wholeWords && run > this.start && this.runs.characters[run].code !== SPACE;
    if (splitsRoot && !isGap(this.runs.characters[run - 1].code)) this.visit(node, run + 1, changes);
  }

  private consider({ verdict, depth }: Trie, end: number, changes: number): void {
    if (end < this.end || (this.wholeWords && !this.runs.isBreak(end))) return;
    if (verdict === 'allowed') {
      if (changes !== 0) return;
    } else {
      if (end === this.end) return;
      if ((changes & (DOUBLED | STRETCHED)) === DOUBLED && this.wholeWords && depth < DISTINCTIVE_LENGTH) {
        if (!this.isMuchLonger(end, depth)) return;
      }
      if (changes & (SUBSTITUTED | STARRED) && !this.looksDisguised(end)) return;
    }
    this.verdict = verdict;
    this.end = end;
  }

  /** Whether the text has at least three letters more than the entry, which no ordinary word does. */
  private isMuchLonger(end: number, depth: number): boolean {
    let letters = 0;
    for (let run = this.start; run < end; run++) letters += this.runs.counts[run];
    return letters >= depth + 3;
  }

  /** Tells a disguise from a number (`455`), a measure (`45s`), a foreign word, or emphasis (`*but*`). */
  private looksDisguised(end: number): boolean {
    const { characters, counts } = this.runs;
    const last = characters[end - 1].code;
    if (last === STAR || last === EXCLAMATION) return false;
    let run = this.start;
    while (run < end && characters[run].kind === Kind.DIGIT) run++;
    if (run === end - 1 && counts[run] === 1) return false;
    for (; run < end; run++) if (characters[run].isLatinLike || characters[run].code === AT) return true;
    return false;
  }
}
