import { RE2JS } from 're2js';

/**
 * The instructions that re2js compiles a pattern to. It does not export their names, so its version is
 * pinned, and a property test holds our reading of them to its own matcher.
 */
export const Op = {
  ALT: 1,
  ALT_MATCH: 2,
  CAPTURE: 3,
  ASSERT: 4,
  FAIL: 5,
  MATCH: 6,
  NOP: 7,
  RUNE: 8,
  RUNE1: 9,
  ANY: 10,
  ANY_BUT_NEWLINE: 11,
} as const;

/** The bits of an ASSERT's `arg`. */
export const At = { LINE_START: 1, LINE_END: 2, START: 4, END: 8, BOUNDARY: 16, NO_BOUNDARY: 32 } as const;

export interface Instruction {
  op: number;
  /** The next instruction. An ALT prefers it to `arg`. */
  out: number;
  arg: number;
  /** One code point, or the first and last of each range. */
  runes: ArrayLike<number>;
  matchRune(codePoint: number): boolean;
}

export interface Program {
  inst: readonly Instruction[];
  start: number;
  /** The assertions that every match starts with. */
  startCond(): number;
}

/** Compiles a case-insensitive pattern in RE2's syntax, or throws re2js's error. */
export function compileProgram(pattern: string): Program {
  return RE2JS.compile(pattern, RE2JS.CASE_INSENSITIVE).re2().prog as Program;
}

export function readsCharacter({ op }: Instruction): boolean {
  return op >= Op.RUNE;
}

export function successors({ op, out, arg }: Instruction): number[] {
  if (op === Op.MATCH || op === Op.FAIL) return [];
  return op === Op.ALT || op === Op.ALT_MATCH ? [out, arg] : [out];
}

/** The instructions that read a character or match next after `from`, taking every assertion to hold. */
export function nextSteps({ inst }: Program, from: Iterable<number>): Instruction[] {
  const reached = new Set(from);
  const steps = [];
  for (const index of reached) {
    const instruction = inst[index];
    if (readsCharacter(instruction) || instruction.op === Op.MATCH) steps.push(instruction);
    else for (const next of successors(instruction)) reached.add(next);
  }
  return steps;
}
