import type { Effect } from '../../model/events.js';
import { Skipped } from '../../model/outcome.js';
import { CellError, toCell } from '../../model/rows.js';
import { GAPS, STREAM_VIEWERS, STREAMS, type Table } from '../../model/tables.js';
import { Fault, type JsonObject } from './format.js';
import { isObject, show } from './json.js';

/** Anyone who can publish to a topic can send an effect, so only those that delete nothing are accepted. */
const TABLES = new Map<unknown, Table>([
  ['gap', GAPS],
  ['stream', STREAMS],
  ['viewers', STREAM_VIEWERS],
]);
const MAX_TEXT = 1000;

/** The payload that takes a gap, a stream or a count of viewers through a queue. Other effects have none. */
export function encodeEffect(effect: Effect): string | undefined {
  if (!('table' in effect)) return undefined;
  const kind = [...TABLES].find(([, table]) => table.name === effect.table)?.[0];
  return kind === undefined ? undefined : JSON.stringify({ chatbeam_event: kind, row: effect.element });
}

/**
 * Turns a payload of `encodeEffect` back into its effect, on a `Skipped`, or into a `Fault` if it is invalid.
 * Any other JSON object gives undefined, so that the next format can be tried.
 */
export function decodeEffect(json: JsonObject): Skipped | Fault | undefined {
  const { chatbeam_event: kind, row } = json;
  if (kind === undefined) return undefined;
  const table = TABLES.get(kind);
  if (!table)
    return new Fault('invalid field', `chatbeam_event is ${show(kind)}. It must be gap, stream or viewers.`);
  try {
    return new Skipped(String(kind), { table: table.name, element: elementOf(table, row) });
  } catch (error) {
    if (!(error instanceof CellError)) throw error;
    return new Fault('invalid field', `In the ${kind}, ${error.message}.`);
  }
}

function elementOf(table: Table, row: unknown): JsonObject {
  if (!isObject(row)) throw new CellError('row must be an object');
  const element: JsonObject = {};
  for (const column of table.columns) {
    const value = row[column.field];
    if (typeof value === 'object' && value !== null) throw new CellError(`${column.field} is ${show(value)}`);
    if (typeof value === 'string' && value.length > MAX_TEXT) {
      throw new CellError(`${column.field} is over ${MAX_TEXT} characters`);
    }
    element[column.field] = toCell(column, value);
  }
  const unknown = Object.keys(row).find((field) => !Object.hasOwn(element, field));
  if (unknown !== undefined) throw new CellError(`${show(unknown)} is not a field`);
  if (element.endedAt !== null && Number(element.endedAt) < Number(element.startedAt)) {
    throw new CellError('endedAt is before startedAt');
  }
  return element;
}
