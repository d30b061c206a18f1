import { At, nextSteps, Op, readsCharacter, successors, type Program } from './program.js';

/** The most work for one pattern on one text, as instructions times characters. It bounds memory too. */
export const MAX_STEPS = 2 ** 26;

const sharedTried = new Int32Array(4096);
/** The instruction and position of each choice that is still to be tried. */
const choices: number[] = [];

const Reads = { NOT_ASKED: 0, YES: 1, NO: 2 } as const;

/**
 * Counts a pattern's matches as a loop over re2js's `find` would, but in linear time. That loop can read
 * the rest of the text again for every match, as with `a.*z|a`. This backtracker remembers which states
 * have failed at which positions from one match to the next, so it tries none twice.
 */
export class MatchCounter {
  /** For each instruction that several lead to, its bit among a position's tried states. Else -1. */
  private readonly slots: Int32Array;
  private readonly wordsPerPosition: number;
  /** Which ASCII characters can begin a match that is not empty. */
  private readonly opens = new Uint8Array(128);
  /** Which ASCII characters can be second in a match: all, if a match can be one character long. */
  private readonly follows = new Uint8Array(128);
  private readonly isAnchored: boolean;
  /** Whether each instruction reads each ASCII character. re2js is asked once, since it folds case slowly. */
  private reads: Uint8Array | undefined;

  constructor(private readonly program: Program) {
    const ways = new Int32Array(program.inst.length);
    ways[program.start]++;
    for (const next of program.inst.flatMap(successors)) ways[next]++;
    let joins = 0;
    this.slots = ways.map((count) => (count > 1 ? joins++ : -1));
    this.wordsPerPosition = Math.ceil(joins / 32);
    const first = nextSteps(program, [program.start]).filter(readsCharacter);
    for (let code = 0; code < 128; code++) this.opens[code] = +first.some((step) => step.matchRune(code));
    const second = nextSteps(
      program,
      first.map(({ out }) => out),
    );
    for (let code = 0; code < 128; code++)
      this.follows[code] = +second.some((step) => !readsCharacter(step) || step.matchRune(code));
    this.isAnchored = (program.startCond() & At.START) !== 0;
  }

  canRead(text: string): boolean {
    return this.program.inst.length * text.length <= MAX_STEPS;
  }

  /** How many matches, none empty or overlapping, a normalised text has. */
  count(text: string): number {
    const { opens, wordsPerPosition: words } = this;
    const size = words * (text.length + 1);
    const tried = size <= sharedTried.length ? sharedTried : new Int32Array(size);
    for (let word = 0; word < size; word++) tried[word] = 0;
    const lastStart = this.isAnchored ? Math.min(0, text.length - 1) : text.length - 1;
    let count = 0;
    for (let start = 0; start <= lastStart;) {
      const code = text.charCodeAt(start);
      if (code < 128 && (opens[code] === 0 || !this.canFollow(text, start + 1))) {
        start++;
        continue;
      }
      const end = this.matchAt(text, start, tried);
      if (end > start) {
        count++;
        // States at the end of a match were tried, and have not failed.
        for (let word = 0; word < words; word++) tried[end * words + word] = 0;
        start = end;
      } else {
        start += text.codePointAt(start)! > 0xffff ? 2 : 1;
      }
    }
    // One long text must not leave a long stack behind.
    if (choices.length > sharedTried.length) choices.length = 0;
    return count;
  }

  private canFollow(text: string, position: number): boolean {
    if (position >= text.length) return true;
    const code = text.charCodeAt(position);
    return code >= 128 || this.follows[code] === 1;
  }

  /** Where the preferred match from `start` ends, or -1. */
  private matchAt(text: string, start: number, tried: Int32Array): number {
    const { inst } = this.program;
    const reads = (this.reads ??= new Uint8Array(inst.length * 128));
    let open = 0;
    let index = this.program.start;
    let position = start;
    for (;;) {
      const step = inst[index];
      let passes = this.isFirstTry(index, position, tried);
      if (!passes) {
        // This state has already failed at this position.
      } else if (step.op >= Op.RUNE) {
        const code = position < text.length ? text.codePointAt(position)! : -1;
        if (code < 0 || code >= 128) passes = code >= 0 && step.matchRune(code);
        else
          passes = (reads[index * 128 + code] ||= step.matchRune(code) ? Reads.YES : Reads.NO) === Reads.YES;
        position += code > 0xffff ? 2 : 1;
      } else if (step.op <= Op.ALT_MATCH) {
        choices[open++] = step.arg;
        choices[open++] = position;
      } else if (step.op === Op.MATCH) {
        return position;
      } else if (step.op === Op.ASSERT) {
        passes = (step.arg & ~factsAt(text, position)) === 0;
      } else {
        passes = step.op !== Op.FAIL;
      }

      if (passes) {
        index = step.out;
      } else if (open > 0) {
        position = choices[--open];
        index = choices[--open];
      } else {
        return -1;
      }
    }
  }

  private isFirstTry(index: number, position: number, tried: Int32Array): boolean {
    const slot = this.slots[index];
    if (slot < 0) return true;
    const word = position * this.wordsPerPosition + (slot >> 5);
    const bit = 1 << (slot & 31);
    if (tried[word] & bit) return false;
    tried[word] |= bit;
    return true;
  }
}

/** The assertions that hold at a position. Normalised text is one line. */
function factsAt(text: string, position: number): number {
  const isStart = position === 0;
  const isEnd = position === text.length;
  const afterWord = !isStart && isWordCharacter(text.charCodeAt(position - 1));
  const beforeWord = !isEnd && isWordCharacter(text.charCodeAt(position));
  return (
    (isStart ? At.START | At.LINE_START : 0) |
    (isEnd ? At.END | At.LINE_END : 0) |
    (afterWord === beforeWord ? At.NO_BOUNDARY : At.BOUNDARY)
  );
}

function isWordCharacter(code: number): boolean {
  const lower = code | 32;
  return (lower >= 97 && lower <= 122) || (code >= 48 && code <= 57) || code === 95;
}
