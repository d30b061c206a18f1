import { withName, type PCollection, type Root, type Transform } from './sdk.js';
import { KVCoder } from 'apache-beam/coders/required_coders';
import { flatten } from 'apache-beam/transforms/flatten';
import type { CombineFn } from 'apache-beam/transforms/group_and_combine';
import { combinePerKey, groupByKey, impulse, withCoderInternal } from 'apache-beam/transforms/internal';
import { P } from 'apache-beam/pvalue';
import { ValueCoder } from './coders.js';
import { registerCombiner } from './combiners.js';
import { noteOrigin } from './origins.js';
import { isUnbounded, setUnbounded } from './stream/settings.js';

export interface Keyed<Value> {
  key: string;
  value: Value;
}

export function keyedCoder(): KVCoder<string, unknown> {
  return new KVCoder(new ValueCoder<string>(), new ValueCoder());
}

function withKeyedCoder<Value>(input: PCollection<Keyed<Value>>): PCollection<Keyed<Value>> {
  return input.apply(withName('keyed coder', withCoderInternal(keyedCoder())));
}

/** Beam's GroupByKey, with our coders. */
export function groupValues<Value>(): Transform<Keyed<Value>, Keyed<Iterable<Value>>> {
  return withName('group', (input: PCollection<Keyed<Value>>) => withKeyedCoder(input).apply(groupByKey()));
}

/**
 * Defines a Beam combiner that folds each key's values into one with `merge`, which must give the same
 * result in any order, and leave its arguments unchanged. Values are never null.
 * Like a step, it travels by name, so call this at the top level of a module.
 */
export function defineReduction<Value>(
  name: string,
  merge: (a: Value, b: Value) => Value,
): () => Transform<Keyed<Value>, Keyed<Value>> {
  const add = (sum: Value | null, value: Value | null): Value | null =>
    sum === null ? value : value === null ? sum : merge(sum, value);
  const combiner = registerCombiner<Value, Value | null, Value>({
    name,
    createAccumulator: () => null,
    addInput: add,
    mergeAccumulators: (sums) => sums.reduce(add, null),
    extractOutput: (sum) => sum as Value,
  }) as CombineFn<Value, Value | null, Value>;
  noteOrigin(defineReduction);
  return () =>
    withName(name, (input: PCollection<Keyed<Value>>) =>
      withKeyedCoder(input).apply(combinePerKey(combiner)),
    );
}

/** A collection of one element, from which a read starts. */
export function start(root: Root): PCollection<unknown> {
  return root.apply(impulse());
}

/** The elements of several collections, in one. */
export function merge<Element>(name: string, collections: PCollection<Element>[]): PCollection<Element> {
  return collections.length === 1 ? collections[0] : flattenAll(name, collections);
}

/** Beam's Flatten, even of one collection. */
export function flattenAll<Element>(name: string, collections: PCollection<Element>[]): PCollection<Element> {
  const expand = flatten<Element>() as (...args: unknown[]) => PCollection<Element>;
  const primitive = (inputs: PCollection<Element>[], ...site: unknown[]) => {
    const output = expand(inputs, ...site);
    // The SDK refuses to merge a bounded collection with an unbounded one.
    if (inputs.some(isUnbounded)) setUnbounded(output);
    return output;
  };
  return P(collections).apply(withName(name, primitive));
}
