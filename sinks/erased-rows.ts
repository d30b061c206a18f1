import { asSearch, erasureTargets, type Lookup } from '../model/erasure.js';
import type { Erasure, Retraction } from '../model/events.js';
import { createLayout, MESSAGES, type Layout, type Row } from '../model/tables.js';

/** What an erasure deletes, in two forms. Use the one that suits the store. */
export interface ErasedRows {
  /** For a store that deletes by a condition: the messages that any of these lookups finds. */
  messages: Lookup[];
  /** For a store that goes through its rows: whether a row of any view is to be deleted. */
  includes(view: string, row: Row): boolean;
}

/** Works out what a sink's `erase` must delete. Give it the layout that `open` got, so that it knows users' tables. */
export function erasedRows(erasure: Erasure, { tables }: Layout = createLayout()): ErasedRows {
  const targets = erasureTargets(tables, erasure);
  const searches = new Map(targets.map((target) => [target.table.view, asSearch(target)]));
  const retracted = new Map(
    tables.map(({ name, view }) => [view, new Set((erasure as Retraction).rows?.[name])]),
  );
  return {
    messages: targets.flatMap((target) =>
      target.table.view === MESSAGES.view && 'lookups' in target ? target.lookups : [],
    ),
    includes: (view, row) => Boolean(retracted.get(view)?.has(row.key) || searches.get(view)?.matches(row)),
  };
}
