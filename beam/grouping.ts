import { withName, type PCollection, type Root, type Transform } from './sdk.js';
import { KVCoder } from 'apache-beam/coders/required_coders';
import { requireForSerialization } from 'apache-beam/serialization';
import { flatten } from 'apache-beam/transforms/flatten';
import { combinePerKey, groupByKey, impulse, withCoderInternal } from 'apache-beam/transforms/internal';
import { P } from 'apache-beam/pvalue';
import { ChatbeamError } from '../model/errors.js';
import { ValueCoder } from './coders.js';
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

const combinerNames = new Set<string>();

/**
 * Defines a Beam combiner that folds each key's values into one with `merge`, which must give the same
 * result in any order, and leave its arguments unchanged. Values are never null.
 * Like a step, it travels by name, so call this at the top level of a module.
 */
export function defineCombiner<Value>(
  name: string,
  merge: (a: Value, b: Value) => Value,
): () => Transform<Keyed<Value>, Keyed<Value>> {
  // The SDK would run the first of two combiners that share a name in place of the second.
  if (combinerNames.has(name)) {
    throw new ChatbeamError(`Two combiners are named "${name}". Give each its own name.`);
  }
  combinerNames.add(name);
  noteOrigin(defineCombiner);
  const add = (sum: Value | null, value: Value | null): Value | null =>
    sum === null ? value : value === null ? sum : merge(sum, value);
  const combineFn = {
    beamName: name,
    createAccumulator: () => null,
    addInput: add,
    mergeAccumulators: (sums: Iterable<Value | null>) => [...sums].reduce(add, null),
    extractOutput: (sum: Value | null) => sum as Value,
    accumulatorCoder: () => new ValueCoder<Value | null>(),
  };
  requireForSerialization('chatbeam', { [name]: combineFn });
  return () =>
    withName(name, (input: PCollection<Keyed<Value>>) =>
      withKeyedCoder(input).apply(combinePerKey(combineFn)),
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
