import type { Literal } from './literals.js';
import { symbolOf, SYMBOLS } from './symbols.js';

const FEW = 16;
const ASCII_SYMBOLS = Uint8Array.from({ length: 128 }, (_, code) => symbolOf(code));

/** Finds the patterns that could match a text, in one pass over it: an Aho-Corasick automaton. */
export class Prefilter {
  /** Where the next state's moves start, after each state and symbol. It is odd if a literal ends there. */
  private readonly moves: Int32Array;
  /** The patterns with a literal that ends at each state. */
  private readonly endings: (readonly number[] | undefined)[] = [undefined];
  /** The patterns with no literal, which could match anything. */
  private readonly always: number[] = [];
  private readonly isFound: Uint8Array;

  /** Takes each pattern's required literals. */
  constructor(patterns: readonly (readonly Literal[] | undefined)[]) {
    const mostStates = 1 + patterns.flatMap((literals) => literals ?? []).flat().length;
    this.moves = new Int32Array(mostStates * SYMBOLS);
    this.isFound = new Uint8Array(patterns.length);
    patterns.forEach((literals, pattern) => {
      if (!literals) this.always.push(pattern);
      else for (const literal of literals) this.add(literal, pattern);
    });
    this.moves = this.moves.slice(0, this.endings.length * SYMBOLS);
    this.linkFallbacks();
    this.moves = this.moves.map((state) => state * SYMBOLS + (this.endings[state] ? 1 : 0));
  }

  /** The patterns' indexes, in rising order. */
  candidates(text: string): readonly number[] {
    const { moves, endings, isFound } = this;
    let found: number[] | undefined;
    for (let index = 0, state = 0; index < text.length; index++) {
      let code = text.charCodeAt(index);
      if (code >= 128 && (code = text.codePointAt(index)!) > 0xffff) index++;
      state = moves[state + (code < 128 ? ASCII_SYMBOLS[code] : symbolOf(code))];
      if ((state & 1) === 0) continue;
      for (const pattern of endings[--state / SYMBOLS]!) {
        if (!isFound[pattern]) (found ??= []).push(pattern);
        isFound[pattern] = 1;
      }
    }
    if (!found) return this.always;
    for (const pattern of found) isFound[pattern] = 0;
    for (const pattern of this.always) found.push(pattern);
    return found.length > FEW ? found.sort((a, b) => a - b) : sortFew(found);
  }

  private add(literal: Literal, pattern: number): void {
    let state = 0;
    for (const symbol of literal) {
      state = this.moves[state * SYMBOLS + symbol] ||= this.endings.push(undefined) - 1;
    }
    this.endings[state] = [...(this.endings[state] ?? []), pattern];
  }

  /** Gives each state the moves and endings of its longest suffix, shallowest states first. */
  private linkFallbacks(): void {
    const { moves, endings } = this;
    const queue = [...moves.subarray(0, SYMBOLS)].filter(Boolean).map((state) => [state, 0]);
    for (const [state, fallback] of queue) {
      const inherited = endings[fallback];
      if (inherited) endings[state] = endings[state]?.concat(inherited) ?? inherited;
      for (let symbol = 0; symbol < SYMBOLS; symbol++) {
        const next = moves[state * SYMBOLS + symbol];
        const fallbackNext = moves[fallback * SYMBOLS + symbol];
        if (next) queue.push([next, fallbackNext]);
        else moves[state * SYMBOLS + symbol] = fallbackNext;
      }
    }
  }
}

/** An insertion sort, which for a few numbers costs far less than calling `sort`. */
function sortFew(numbers: number[]): number[] {
  for (let next = 1; next < numbers.length; next++) {
    const number = numbers[next];
    let place = next;
    for (; place > 0 && numbers[place - 1] > number; place--) numbers[place] = numbers[place - 1];
    numbers[place] = number;
  }
  return numbers;
}
