import { ChatbeamError } from '../model/errors.js';
import type { Effect } from '../model/events.js';
import type { Columns, ColumnType, Table } from '../model/tables.js';
import type { PCollection, Pipeline } from './sdk.js';

/** Rows that a transform makes besides its output, such as dead letters. A write stores them all. */
export interface SideOutput {
  /** The name of their table. */
  table: string;
  elements: PCollection<unknown>;
}

/** The columns and side outputs that a graph's transforms have declared, for its write to store. */
interface Notes {
  columns: Record<string, ColumnType>;
  sideOutputs: SideOutput[];
}

const notes = new WeakMap<Pipeline, Notes>();

function notesOf(pipeline: Pipeline): Notes {
  let found = notes.get(pipeline);
  if (!found) notes.set(pipeline, (found = { columns: {}, sideOutputs: [] }));
  return found;
}

export function declareColumns(pipeline: Pipeline, columns: Columns): void {
  const declared = notesOf(pipeline).columns;
  for (const [field, type] of Object.entries(columns)) {
    if (Object.hasOwn(declared, field) && declared[field] !== type) {
      throw new ChatbeamError(
        `Two steps declare the column "${field}", as ${declared[field]} and as ${type}. Rename one.`,
      );
    }
    declared[field] = type;
  }
}

/** The columns that the steps applied so far add to messages. */
export function declaredColumns(pipeline: Pipeline): Columns {
  return { ...notesOf(pipeline).columns };
}

export function addSideOutput<Element>(table: Table<Element>, elements: PCollection<Element>): void {
  notesOf(elements.pipeline).sideOutputs.push({ table: table.name, elements });
}

/** In place of a table's name, for a side output of `Effect`s. */
export const EFFECTS = 'effects';

export function addEffects(elements: PCollection<Effect>): void {
  notesOf(elements.pipeline).sideOutputs.push({ table: EFFECTS, elements });
}

/** The side outputs of the transforms applied so far. */
export function sideOutputs(pipeline: Pipeline): SideOutput[] {
  return [...notesOf(pipeline).sideOutputs];
}

/** Runs `expand`, and forgets the side outputs that it adds. For a write's own steps. */
export function withoutSideOutputs<Result>(pipeline: Pipeline, expand: () => Result): Result {
  const before = sideOutputs(pipeline);
  const result = expand();
  notesOf(pipeline).sideOutputs = before;
  return result;
}
