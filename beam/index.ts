// `chatbeam/beam`: the one copy of Apache Beam that chatbeam loads, with types that follow the elements.
import { withName, type PCollection } from './sdk.js';
import { P as sdkP, type PValue } from 'apache-beam/pvalue';
import type { Runner } from 'apache-beam/runners/runner';
import * as sdkCombiners from 'apache-beam/transforms/combiners';
import { flatten as sdkFlatten } from 'apache-beam/transforms/flatten';
import { partition as sdkPartition } from 'apache-beam/transforms/pardo';
import { createRunner as sdkCreateRunner } from 'apache-beam/runners/runner';
import type { Combines, SameAsInput } from './combiners.js';
import { nameOf } from './pipeline.js';

export {
  iterableSideInput,
  parDo,
  singletonSideInput,
  timestampParam,
  windowParam,
} from 'apache-beam/transforms/pardo';
export { create } from './create.js';
export { coGroupBy, countPerElement, groupBy, groupGlobally } from './group-by.js';
export { windowings, windowInto } from './windowing.js';

/** Beam's combiners. Only `count` takes nulls: filter them out before the others. */
export const combiners = sdkCombiners as {
  count: Combines<unknown, number>;
  sum: Combines<number, number>;
  mean: Combines<number, number>;
  min: Combines<number | string, SameAsInput>;
  max: Combines<number | string, SameAsInput>;
};

/** Several collections as one input, for `flatten` and `coGroupBy`. */
export const P = sdkP as <Inputs extends PValue<unknown>>(
  inputs: Inputs,
) => { apply<Output extends PValue<unknown>>(transform: (inputs: Inputs) => Output): Output };

/** Merges collections, as in `P([a, b]).apply(flatten())`. */
export const flatten = sdkFlatten as () => <Element>(inputs: PCollection<Element>[]) => PCollection<Element>;

/** Splits a collection into `parts`, by the number that `partOf` gives each element. */
export const partition = sdkPartition as <Element>(
  partOf: (element: Element, parts: number) => number,
  parts: number,
) => (input: PCollection<Element>) => PCollection<Element>[];

/** Keeps the elements that pass a test. As with `map`, the function cannot use the variables around it. */
export function filter<Element, Kept extends Element>(
  test: (element: Element) => element is Kept,
): (input: PCollection<Element>) => PCollection<Kept>;
export function filter<Element>(
  test: (element: Element) => unknown,
): <Given extends Element>(input: PCollection<Given>) => PCollection<Given>;
export function filter(test: (element: unknown) => unknown): unknown {
  const keep = (element: unknown): unknown[] => (test(element) ? [element] : []);
  // The SDK's serializer learns a function's variables from this property.
  Object.assign(keep, { __closure: () => ({ test }) });
  return withName(`filter(${nameOf(test)})`, (input: PCollection<unknown>) => input.flatMap(keep));
}

/** Beam's own runners, for a pipeline that does not go through `runPipeline`. */
export const createRunner = sdkCreateRunner as (options?: Record<string, unknown>) => Runner;
