// Beam's groupings, with types that follow the elements. The SDK's own give `unknown` or `any`.
import { withName, type PCollection } from './sdk.js';
import * as sdk from 'apache-beam/transforms/group_and_combine';
import type { PTransformClass } from 'apache-beam/transforms/transform';
import { count } from 'apache-beam/transforms/combiners';
import type { Combines, SameAsInput } from './combiners.js';

/** Shows an intersection as one object in editors and errors. */
type Flat<Fields> = { [Field in keyof Fields]: Fields[Field] } & {};
type Has<Field extends string, Value = unknown> = { readonly [Name in Field]: Value };
type At<Element, Field> = Field extends '*' ? Element : Element[Field & keyof Element];

type Result<Out, Value> = [Out] extends [SameAsInput]
  ? Value
  : [Out] extends [SameAsInput[]]
    ? NonNullable<Value>[]
    : Out;

/** By result name: the field that is combined, and what the combiner gives. */
type Results = Record<string, [field: unknown, out: unknown]>;

/** `Needs` is what an element must have, `Keys` the fields that it is grouped by, and `Known` any other fields. */
interface Combinable<Needs, Keys, Known, Made extends Results> {
  /** Folds a field's values, or with `'*'` the whole elements, into the field `name` of each group's result. */
  combining<Field extends string, In, Out, Name extends string>(
    field: Field,
    combiner: Combines<In, Out>,
    name: Name,
  ): Combined<
    Needs & (Field extends '*' ? In : Has<Field, In>),
    Keys,
    Known,
    Made & Record<Name, [Field, Out]>
  >;
  combining<Element extends Needs, In, Value extends In, Out, Name extends string>(
    valueOf: (element: Element) => Value,
    combiner: Combines<In, Out> | ((a: Value & Out, b: Value & Out) => Out),
    name: Name,
  ): Combined<Element, Keys, Known & Record<Name, Result<Out, Value>>, Made>;
  combining<Field extends string, Value, Name extends string>(
    field: Field,
    combiner: (a: Value, b: Value) => Value,
    name: Name,
  ): Combined<Needs & Has<Field, Value>, Keys, Known & Record<Name, Value>, Made>;
}

export interface Combined<Needs, Keys, Known, Made extends Results> extends Combinable<
  Needs,
  Keys,
  Known,
  Made
> {
  <Element extends Needs>(
    input: PCollection<Element>,
  ): PCollection<
    Flat<
      Pick<Element, Keys & keyof Element> &
        Known & { [Name in keyof Made]: Result<Made[Name][1], At<Element, Made[Name][0]>> }
    >
  >;
}

type None = Record<never, never>;
type KeyOf<Element, Key> = Key extends readonly string[]
  ? { -readonly [Place in keyof Key]: At<Element, Key[Place]> }
  : At<Element, Key>;
type FieldsOf<Key> = Key extends readonly string[] ? Key[number] : Key & string;

export interface GroupedByFields<Key> extends Combinable<Has<FieldsOf<Key>>, FieldsOf<Key>, None, None> {
  <Element extends Has<FieldsOf<Key>>>(
    input: PCollection<Element>,
  ): PCollection<{ key: KeyOf<Element, Key>; value: Iterable<Element> }>;
}

export interface GroupedByFunction<Needs, Key, Name extends string> extends Combinable<
  Needs,
  never,
  Record<Name, Key>,
  None
> {
  (input: PCollection<Needs>): PCollection<{ key: Key; value: Iterable<Needs> }>;
}

export interface GroupedGlobally extends Combinable<unknown, never, None, None> {
  <Element>(input: PCollection<Element>): PCollection<Iterable<Element>>;
}

type Selector = string | readonly string[] | ((element: never) => unknown);
type Grouping = PTransformClass<PCollection<unknown>, PCollection<unknown>> & {
  combining(...args: unknown[]): Grouping;
};

const whole = (element: unknown): unknown => element;

/** State is stored under this name, so it does not hold a function's source, which changes with the compiler. */
const describe = (key: Selector): string => (typeof key === 'function' ? key.name : [key].flat().join(', '));

const groupedBy = new WeakMap<object, readonly string[]>();

/** The fields that a collection is grouped by, if it comes straight from a `groupBy`. */
export function groupingFieldsOf(results: PCollection<unknown>): readonly string[] {
  return groupedBy.get(results) ?? [];
}

/** Makes one of the SDK's classes a function, the only kind of transform through which types can be inferred. */
function asFunction(name: string, grouping: unknown, fields: readonly string[] = []): never {
  const transform = grouping as Grouping;
  const expand = (input: PCollection<unknown>) => {
    const results = transform.expand(input);
    groupedBy.set(results, fields);
    return results;
  };
  const combining = (field: Selector, ...rest: unknown[]) =>
    asFunction(name, transform.combining(field === '*' ? whole : field, ...rest), fields);
  return withName(name, Object.assign(expand, { combining })) as never;
}

/** Groups each window's elements by a field, by several, or by what a function returns. */
export function groupBy<const Key extends string | readonly string[]>(key: Key): GroupedByFields<Key>;
export function groupBy<Element, Key, Name extends string = 'key'>(
  keyOf: (element: Element) => Key,
  keyName?: Name,
): GroupedByFunction<Element, Key, NoInfer<Name>>;
export function groupBy(key: Selector, keyName?: string): unknown {
  const fields = typeof key === 'function' ? [] : [key].flat();
  return asFunction(`groupBy(${keyName ?? describe(key)})`, new sdk.GroupBy(key as string, keyName), fields);
}

/** Puts each window's elements in one group. */
export function groupGlobally(): GroupedGlobally {
  // The SDK's own reads the group at index 1 of an object that has none.
  const expand = (input: PCollection<unknown>) => input.apply(groupBy(() => null)).map(({ value }) => value);
  return asFunction('groupGlobally', Object.assign(sdk.groupGlobally(), { expand }));
}

/** Counts each different element in each window. */
export function countPerElement(): <Element>(
  input: PCollection<Element>,
) => PCollection<{ element: Element; count: number }> {
  return asFunction('countPerElement', new sdk.GroupBy(whole, 'element').combining(whole, count, 'count'));
}

type ElementOf<Collection> = Collection extends PCollection<infer Element> ? Element : never;

/** Beam's CoGroupByKey, for `P({ left, right }).apply(...)`: each key, with the elements of each input that have it. */
export function coGroupBy<const Key extends string | readonly string[]>(
  key: Key,
): <Inputs extends Record<string, PCollection<Has<FieldsOf<Key>>>>>(
  inputs: Inputs,
) => PCollection<{
  key: KeyOf<ElementOf<Inputs[keyof Inputs]>, Key>;
  values: { [Tag in keyof Inputs]: ElementOf<Inputs[Tag]>[] };
}>;
export function coGroupBy<Element, Key>(
  keyOf: (element: Element) => Key,
): <Inputs extends Record<string, PCollection<Element>>>(
  inputs: Inputs,
) => PCollection<{ key: Key; values: { [Tag in keyof Inputs]: ElementOf<Inputs[Tag]>[] } }>;
export function coGroupBy(key: Selector): unknown {
  const named = typeof key === 'function' ? withName(describe(key), key) : key;
  return withName(`coGroupBy(${describe(key)})`, sdk.coGroupBy(named as string));
}
