// Dotted paths into JSON objects.
import type { JsonObject } from '../formats/format.js';
import { isObject } from '../formats/json.js';

const MAX_DEPTH = 5;
const MAX_PATHS = 1000;

/** The keys that lead to each value of some objects, by dotted name. A list is one value. */
export function pathsIn(objects: readonly JsonObject[]): Map<string, string[]> {
  const paths = new Map<string, string[]>();
  const walk = (object: JsonObject, parents: string[], prefix: string): void => {
    for (const key in object) {
      const value = object[key];
      if (isObject(value) && parents.length < MAX_DEPTH) walk(value, [...parents, key], `${prefix}${key}.`);
      else if (paths.size < MAX_PATHS && !paths.has(prefix + key)) paths.set(prefix + key, [...parents, key]);
    }
  };
  for (const object of objects) walk(object, [], '');
  return paths;
}

export function valueAt(object: JsonObject, keys: readonly string[]): unknown {
  let value: unknown = object;
  for (const key of keys) {
    if (typeof value !== 'object' || value === null || !Object.hasOwn(value, key)) return undefined;
    value = (value as JsonObject)[key];
  }
  return value;
}

/** The keys of a path that a user wrote, such as `items.0.text`. A key may itself have dots. */
export function keysOf(path: string, object: JsonObject): string[] {
  return Object.hasOwn(object, path) ? [path] : path.split('.');
}
