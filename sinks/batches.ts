import type { Row } from '../model/tables.js';

/** The last row of each key, which has its highest version. */
export function newestOfEachKey(rows: readonly Row[]): Row[] {
  return [...new Map(rows.map((row) => [row.key, row])).values()];
}

/** Splits items, in order, into groups whose sizes add up to at most `limit`. A larger item goes alone. */
export function pack<Item>(items: readonly Item[], sizeOf: (item: Item) => number, limit: number): Item[][] {
  const groups: Item[][] = [];
  let used = Infinity;
  for (const item of items) {
    const size = sizeOf(item);
    if (used + size > limit) {
      groups.push([]);
      used = 0;
    }
    groups[groups.length - 1].push(item);
    used += size;
  }
  return groups;
}
