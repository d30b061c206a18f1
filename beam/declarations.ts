import { ChatbeamError } from '../model/errors.js';
import type { Columns, ColumnType } from '../model/tables.js';
import { transformsOf, upstreamOf } from './lineage.js';
import { PCollection, type Pipeline } from './sdk.js';

// What a collection holds is noted in the graph itself, as an annotation on the transform that makes it, so
// that it can be read from the finished graph whatever the order in which transforms were applied.

const ANNOTATION = 'chatbeam:declarations:v1';

/** In place of a table's name, for a collection of `Effect`s. */
export const EFFECTS = 'effects';

/** A collection whose elements are to be stored. */
export interface DeclaredRows<Destination = unknown> {
  table: string;
  elements: PCollection<unknown>;
  /** Where a write sends them. A side output, such as a step's dead letters, has none. */
  destination?: Destination;
}

interface Declaration {
  collection: string;
  /** Its place among the graph's declarations. */
  order: number;
  columns?: Columns;
  table?: string;
  destination?: unknown;
}

function parse(annotations: Record<string, Uint8Array>): Declaration[] {
  const bytes = annotations[ANNOTATION];
  return bytes ? (JSON.parse(Buffer.from(bytes).toString()) as Declaration[]) : [];
}

function declarationsOf(pipeline: Pipeline): Declaration[] {
  return transformsOf(pipeline)
    .flatMap(({ annotations }) => parse(annotations))
    .sort((a, b) => a.order - b.order);
}

function declare<Element>(elements: PCollection<Element>, facts: Partial<Declaration>): void {
  const [collection, order] = [elements.getId(), declarationsOf(elements.pipeline).length];
  const { annotations } = transformsOf(elements.pipeline).find(({ outputs }) =>
    Object.values(outputs).includes(collection),
  )!;
  annotations[ANNOTATION] = Buffer.from(
    JSON.stringify([...parse(annotations), { ...facts, collection, order }]),
  );
}

/** Notes that a collection's messages have more fields, each of which becomes a column. */
export function declareColumns<Element>(messages: PCollection<Element>, columns: Columns): void {
  if (Object.keys(columns).length === 0) return;
  declare(messages, { columns });
  declaredColumns(messages.pipeline);
}

/** The columns that a graph declares, or that it declares on the way to one collection. Throws if two clash. */
export function declaredColumns(pipeline: Pipeline, upTo?: string): Columns {
  const upstream = upTo === undefined ? undefined : upstreamOf(pipeline, [upTo]);
  const declared = new Map<string, ColumnType>();
  for (const { collection, columns = {} } of declarationsOf(pipeline)) {
    if (upstream && !upstream.has(collection)) continue;
    for (const [field, type] of Object.entries(columns)) {
      if ((declared.get(field) ?? type) !== type) {
        throw new ChatbeamError(
          `Two steps declare the column "${field}", as ${declared.get(field)} and as ${type}. Rename one.`,
        );
      }
      declared.set(field, type);
    }
  }
  return Object.fromEntries(declared);
}

/** Notes that a collection's elements belong in a table. `destination` is JSON. */
export function declareRows<Element>(
  table: string,
  elements: PCollection<Element>,
  destination?: object,
): void {
  declare(elements, { table, destination });
}

/** The collections that a graph stores, in any table or in one. */
export function declaredRows<Destination>(pipeline: Pipeline, only?: string): DeclaredRows<Destination>[] {
  return declarationsOf(pipeline).flatMap(({ collection, table, destination }) =>
    table === undefined || table !== (only ?? table)
      ? []
      : { table, elements: new PCollection(pipeline, collection), destination: destination as Destination },
  );
}
