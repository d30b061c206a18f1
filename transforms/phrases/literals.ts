import { nextSteps, Op, successors, type Instruction, type Program } from './program.js';
import { frequencyOf, symbolOf } from './symbols.js';

/** A string of symbols. */
export type Literal = readonly number[];

/** A literal being grown, and the instructions that follow it. With none, it can grow no more. */
interface Branch {
  literal: Literal;
  next: number[];
}

const LONGEST_LITERAL = 8;
/** The most code points in a class that is spelled out. */
const WIDEST_CLASS = 24;
const MAX_STARTS = 32;
/**
 * Stop searching once the literals' chance of occurring at a position is below this: rarer ones would save
 * nothing.
 */
const RARE = 1e-7;

/** Literals of which every match contains one, chosen to be rare. Undefined if the pattern has none. */
export function requiredLiterals(program: Program): Literal[] | undefined {
  let best: Branch[] | undefined;
  let bestChance = 1;
  for (const start of unavoidable(program).slice(0, MAX_STARTS)) {
    const branches = literalsFrom(program, start);
    const chance = chanceOf(branches);
    if (chance < bestChance) [best, bestChance] = [branches, chance];
    if (bestChance < RARE) break;
  }
  return best?.map(({ literal }) => literal);
}

/**
 * The instructions that every match passes through: those on one path to the match that no other path
 * bypasses.
 */
function unavoidable(program: Program): number[] {
  const path = pathToMatch(program);
  const places = new Map(path.map((index, place) => [index, place]));
  const seen = new Set<number>();
  let furthest = 0;
  return path.filter((index, place) => {
    const isUnavoidable = furthest <= place;
    const pending = successors(program.inst[index]);
    for (const next of pending) {
      if (places.has(next)) furthest = Math.max(furthest, places.get(next)!);
      else if (!seen.has(next)) pending.push(...successors(program.inst[next]));
      seen.add(next);
    }
    return isUnavoidable;
  });
}

function pathToMatch({ inst, start }: Program): number[] {
  const parents = new Map([[start, -1]]);
  for (const index of parents.keys()) {
    if (inst[index].op === Op.MATCH) {
      const path = [];
      for (let at = index; at >= 0; at = parents.get(at)!) path.push(at);
      return path.reverse();
    }
    for (const next of successors(inst[index])) if (!parents.has(next)) parents.set(next, index);
  }
  return [];
}

/** The literals that can follow an instruction, extended for as long as there are few of them. */
function literalsFrom(program: Program, start: number): Branch[] {
  const mostBranches = Math.max(16, program.inst.length / 2);
  let branches: Branch[] = [{ literal: [], next: [start] }];
  for (let length = 0; length < LONGEST_LITERAL && chanceOf(branches) >= RARE; length++) {
    const longer = branches.flatMap((branch) => grow(program, branch));
    if (longer.length > mostBranches) break;
    branches = longer;
  }
  return branches;
}

function grow(program: Program, branch: Branch): Branch[] {
  if (branch.next.length === 0) return [branch];
  const nextBySymbol = new Map<number, number[]>();
  for (const step of nextSteps(program, branch.next)) {
    const symbols = symbolsOf(step);
    if (!symbols) return [{ literal: branch.literal, next: [] }];
    for (const symbol of symbols) {
      if (!nextBySymbol.has(symbol)) nextBySymbol.set(symbol, []);
      nextBySymbol.get(symbol)!.push(step.out);
    }
  }
  return [...nextBySymbol].map(([symbol, next]) => ({ literal: [...branch.literal, symbol], next }));
}

/** The symbols that an instruction reads, unless it ends the match or reads too many. */
function symbolsOf({ op, runes }: Instruction): Iterable<number> | undefined {
  if (op === Op.MATCH) return undefined;
  if (runes.length === 1) return [symbolOf(runes[0])];
  const symbols = [];
  for (let range = 0; range < runes.length; range += 2) {
    if (symbols.length + runes[range + 1] - runes[range] >= WIDEST_CLASS) return undefined;
    for (let code = runes[range]; code <= runes[range + 1]; code++) symbols.push(symbolOf(code));
  }
  return new Set(symbols);
}

function chanceOf(branches: readonly Branch[]): number {
  let sum = 0;
  for (const { literal } of branches)
    sum += literal.reduce((chance, symbol) => chance * frequencyOf(symbol), 1);
  return sum;
}
