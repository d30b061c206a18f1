import './sdk.js';
import { requireForSerialization } from 'apache-beam/serialization';
import { ChatbeamError } from '../model/errors.js';
import { ValueCoder } from './coders.js';
import { noteOrigin } from './origins.js';
import { toText } from './value-text.js';

/**
 * Beam's CombineFn: it folds a group's values into an accumulator, which must be plain data. The result must
 * not depend on the order of the values, or on how they were split between accumulators.
 */
export interface Combiner<In, Accumulator, Out> {
  createAccumulator: () => Accumulator;
  /** It may change `accumulator` and return it. */
  addInput: (accumulator: Accumulator, value: In) => Accumulator;
  mergeAccumulators: (accumulators: Accumulator[]) => Accumulator;
  extractOutput: (accumulator: Accumulator) => Out;
}

/** In a combiner's result, stands for the type of the values that it is given. */
export interface SameAsInput {
  readonly sameAsInput: unique symbol;
}

/** A combiner as `combining` takes it. */
export type Combines<In, Out> = {
  addInput: (accumulator: never, value: In) => unknown;
  extractOutput: (accumulator: never) => Out;
};

const FUNCTIONS = ['createAccumulator', 'addInput', 'mergeAccumulators', 'extractOutput'] as const;
const names = new Set<string>();

/**
 * Defines a combiner for `combining`. Like a step, it travels to workers by name and keeps the variables
 * around it, so call this at the top level of a module.
 */
export function defineCombiner<In, Accumulator, Out = Accumulator>(
  definition: Combiner<In, Accumulator, Out> & { name: string },
): Combiner<In, Accumulator, Out> {
  const combiner = registerCombiner(definition);
  noteOrigin(defineCombiner);
  return combiner;
}

/** `defineCombiner`, for a caller that notes the defining module itself. */
export function registerCombiner<In, Accumulator, Out>(
  definition: Combiner<In, Accumulator, Out> & { name: string },
): Combiner<In, Accumulator, Out> {
  const { name } = definition;
  if (typeof name !== 'string' || name === '') {
    throw new ChatbeamError('A combiner has no name. Give defineCombiner a `name`.');
  }
  const missing = FUNCTIONS.find((key) => typeof definition[key] !== 'function');
  if (missing) throw new ChatbeamError(`Combiner "${name}" needs a function \`${missing}\`.`);
  // The SDK would run the first of two combiners that share a name in place of the second.
  if (names.has(name)) throw new ChatbeamError(`Two combiners are named "${name}". Give each its own name.`);
  names.add(name);
  const combiner = {
    ...definition,
    beamName: name,
    mergeAccumulators(all: Iterable<Accumulator>) {
      return definition.mergeAccumulators.call(this, [...all]);
    },
    accumulatorCoder: () => new ValueCoder<Accumulator>(),
  };
  requireForSerialization('chatbeam', { [`combiner ${name}`]: combiner });
  return combiner;
}

type Ordered = number | string | bigint | boolean;
type Nullable<Value> = Value | null | undefined;

/** Puts equal values in a fixed order too, so that every runner keeps the same ones. */
function compare(a: unknown, b: unknown, rank: (value: unknown) => Ordered): number {
  const [first, second] = [rank(a), rank(b)];
  if (first !== second) return first > second ? -1 : 1;
  const [left, right] = [toText(a), toText(b)];
  return left < right ? -1 : Number(left > right);
}

/** `top` gives each use its own `size` and `by`, which the functions find on `this`. */
const TOP = defineCombiner({
  name: 'chatbeam.top',
  createAccumulator: (): unknown[] => [],
  addInput(this: { size: number; by?: string }, best: unknown[], value: unknown) {
    const { size, by } = this;
    const rank = (one: unknown) => (by === undefined ? one : Object(one)[by]) as Ordered;
    if ((rank(value) ?? null) === null || Number.isNaN(rank(value))) return best;
    let place = best.length;
    while (place > 0 && compare(value, best[place - 1], rank) < 0) place--;
    return place < size ? best.toSpliced(place, 0, value).slice(0, size) : best;
  },
  mergeAccumulators(this: Combiner<unknown, unknown[], unknown[]>, lists: unknown[][]): unknown[] {
    return lists.flat().reduce<unknown[]>((best, value) => this.addInput(best, value), []);
  },
  extractOutput: (best) => best,
});

/** Combines a group into its `size` greatest values, or those with the greatest field `by`, greatest first. */
export function top(size: number): Combines<Nullable<Ordered>, SameAsInput[]>;
export function top<Field extends string>(
  size: number,
  by: Field,
): Combines<Record<Field, Nullable<Ordered>>, SameAsInput[]>;
export function top(size: number, by?: string): unknown {
  if (!Number.isInteger(size) || size < 1) {
    throw new ChatbeamError(`top() cannot keep ${size} values. Use a whole number from 1.`);
  }
  return Object.assign(Object.create(TOP), { size, by });
}

const SETS = {
  createAccumulator: () => new Set<Ordered>(),
  addInput(seen: Set<Ordered>, value: Nullable<Ordered>): Set<Ordered> {
    if (value === null || value === undefined) return seen;
    if (typeof value !== 'object') return seen.add(value);
    throw new ChatbeamError('distinct() compares strings, numbers and booleans. Give it one such field.');
  },
  mergeAccumulators: (sets: Set<Ordered>[]) => new Set(sets.flatMap((set) => [...set])),
};

const DISTINCT = defineCombiner({
  name: 'chatbeam.distinct',
  ...SETS,
  extractOutput: (seen) => [...seen].sort((a, b) => (a < b ? -1 : 1)),
});
const COUNT_DISTINCT = defineCombiner({
  name: 'chatbeam.countDistinct',
  ...SETS,
  extractOutput: (seen) => seen.size,
});

/** Combines a group into its different values, in rising order. Nulls are left out. */
export function distinct(): Combines<Nullable<Ordered>, SameAsInput[]> {
  return DISTINCT as Combines<Nullable<Ordered>, unknown> as Combines<Nullable<Ordered>, SameAsInput[]>;
}

/** Counts a group's different values exactly, as SQL's COUNT(DISTINCT) does. */
export function countDistinct(): Combines<Nullable<Ordered>, number> {
  return COUNT_DISTINCT;
}
