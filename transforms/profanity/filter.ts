import { Kind } from './characters.js';
import { isCompound } from './compounds.js';
import { buildLexicon, gatherWords, type Lexicon, type WordOptions } from './lexicon.js';
import { Runs } from './runs.js';
import { Walk } from './walk.js';

/** A stretch of the original text, in UTF-16 units, as `slice` takes it. */
export type Span = [start: number, end: number];

export interface ProfanityFilter {
  /** Whether a text has a banned word. */
  test(text: string): boolean;
  /** Where its banned words are, in order and with no overlap. */
  find(text: string): Span[];
  /** The text with `*` for each visible code point of those words, so that no offset moves. */
  mask(text: string): string;
}

const VISIBLE = /[^\s\p{Default_Ignorable_Code_Point}]/gu;
const SHORTEST_SPELLED_WORD = 3;
const USUAL_RUNS = 1024;

/** Makes a filter from the default lists and the user's, reading any files now. */
export function createProfanityFilter(options: WordOptions = {}): ProfanityFilter {
  const scanner = new Scanner(buildLexicon(gatherWords(options)));
  const find = (text: string) => merged(scanner.scan(text, Infinity));
  return {
    test: (text) => scanner.scan(text, 1).length > 0,
    find,
    mask(text) {
      let masked = '';
      let from = 0;
      for (const [start, end] of find(text)) {
        masked += text.slice(from, start) + text.slice(start, end).replace(VISIBLE, '*');
        from = end;
      }
      return masked + text.slice(from);
    },
  };
}

class Scanner {
  private readonly words: Walk;
  private readonly roots: Walk;
  private readonly text = new Runs(USUAL_RUNS);
  private readonly spelled = new Runs(USUAL_RUNS);

  constructor(private readonly lexicon: Lexicon) {
    this.words = new Walk(lexicon.words, true, lexicon.ownLetters);
    this.roots = new Walk(lexicon.roots, false, lexicon.ownLetters);
  }

  /** Finds banned words, until it has `enough`. */
  scan(text: string, enough: number): Span[] {
    const { screen } = this.lexicon;
    const spans: Span[] = [];
    for (let from = 0; spans.length < enough && screen.findNext(text, from); from = screen.end) {
      const runs = this.text.withCapacity(screen.end - screen.start);
      this.scanWords(runs.read(text, screen.start, screen.end), spans, enough);
      this.scanSpelledOut(runs, spans, enough);
    }
    return spans;
  }

  private scanSpelledOut(runs: Runs, spans: Span[], enough: number): void {
    for (let run = 0; run < runs.length && spans.length < enough; run++) {
      if (!runs.isLoneLetter(run)) continue;
      const letters = runs.spelledOutAt(run);
      if (letters.length >= SHORTEST_SPELLED_WORD)
        this.scanWords(this.spelled.withCapacity(letters.length).join(runs, letters), spans, enough);
      run = letters.at(-1)!;
    }
  }

  private scanWords(runs: Runs, spans: Span[], enough: number): void {
    const { words, roots } = this;
    for (let run = 0, wordStart = 0; run < runs.length && spans.length < enough;) {
      const { kind, code, readings } = runs.characters[run];
      if (kind === Kind.SPACE) {
        run++;
        continue;
      }
      if (runs.breaks[run]) {
        wordStart = run;
        const verdict = words.longest(runs, run);
        if (verdict === 'banned') spans.push([runs.starts[run], runs.ends[words.end - 1]]);
        if (verdict) {
          run = words.end;
          continue;
        }
      }
      const mayStartRoot = readings.length > 0 || this.lexicon.roots.child(code) !== undefined;
      const root = mayStartRoot && roots.longest(runs, run);
      if (root === 'banned' || (root === 'stem' && isCompound(runs, wordStart, run, roots.end))) {
        for (run = roots.end; !runs.isBreak(run);) run++;
        spans.push([runs.starts[wordStart], runs.ends[run - 1]]);
      } else {
        run++;
      }
    }
  }
}

function merged(spans: Span[]): Span[] {
  const result: Span[] = [];
  for (const span of spans.sort((a, b) => a[0] - b[0])) {
    const last = result.at(-1);
    if (last && span[0] < last[1]) last[1] = Math.max(last[1], span[1]);
    else result.push(span);
  }
  return result;
}
