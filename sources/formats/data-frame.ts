// A table as pandas' `to_json` saves it, where that is no list of records.
import type { JsonObject } from './format.js';
import { isObject } from './json.js';

/** The default: `{"text": {"0": "hi", "1": "yo"}, "user": {"0": "mira", "1": "bo"}}`. */
export const frameByColumns = {
  matches(value: JsonObject): boolean {
    let rows: string | undefined;
    for (const name in value) {
      const column = value[name];
      if (!isObject(column)) return false;
      const keys = Object.keys(column).join();
      if (rows === undefined ? !/^\d[\d,]*$/.test(keys) : keys !== rows) return false;
      rows = keys;
    }
    // A single key over whole records only wraps them.
    const [first, ...others] = Object.values(value) as JsonObject[];
    return rows !== undefined && (others.length > 0 || !Object.values(first).some(isObject));
  },

  split(value: JsonObject): JsonObject[] {
    const columns = Object.entries(value) as [string, JsonObject][];
    return Object.keys(columns[0][1]).map((row) =>
      Object.fromEntries(columns.map(([name, column]) => [name, column[row]])),
    );
  },
};

/** `orient="split"`: `{"columns": ["text", "user"], "data": [["hi", "mira"]]}`. */
export const splitFrame = {
  matches: ({ columns, data }: JsonObject): boolean =>
    Array.isArray(columns) &&
    Array.isArray(data) &&
    data.every((row) => Array.isArray(row) && row.length === columns.length),

  split: ({ columns, data }: JsonObject): JsonObject[] =>
    (data as unknown[][]).map((row) =>
      Object.fromEntries((columns as unknown[]).map((name, place) => [String(name), row[place]])),
    ),
};
