import type { Literal } from './literals.js';
import { symbolOf, SYMBOLS } from './symbols.js';

/** Finds the patterns that could match a text, in one pass over it: an Aho-Corasick automaton. */
export class Prefilter {
  /** The state after each state and symbol. */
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
  }

  /** The patterns' indexes, in rising order. */
  candidates(text: string): readonly number[] {
    const { moves, endings, isFound } = this;
    let found: number[] | undefined;
    for (let index = 0, state = 0; index < text.length; index++) {
      const code = text.codePointAt(index)!;
      if (code > 0xffff) index++;
      state = moves[state * SYMBOLS + symbolOf(code)];
      const patterns = endings[state];
      if (patterns === undefined) continue;
      for (const pattern of patterns) {
        if (!isFound[pattern]) (found ??= []).push(pattern);
        isFound[pattern] = 1;
      }
    }
    if (!found) return this.always;
    for (const pattern of found) isFound[pattern] = 0;
    for (const pattern of this.always) found.push(pattern);
    return found.length > 1 ? found.sort((a, b) => a - b) : found;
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
