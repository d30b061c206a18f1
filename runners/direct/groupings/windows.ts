import type { Span } from '../../../beam/direct/elements.js';

/** One window, and the items that lie in it. */
export interface Cluster<Item> extends Span {
  items: Item[];
}

/** Sorts items into windows. If `merges`, those that overlap share one; those that only touch do not. */
export function cluster<Item extends Span>(items: Item[], merges: boolean): Cluster<Item>[] {
  const clusters: Cluster<Item>[] = [];
  let last: Cluster<Item> | undefined;
  for (const item of items.length > 1 ? items.sort((a, b) => a.start - b.start) : items) {
    if (last && (item.start === last.start || (merges && item.start < last.end))) {
      last.end = Math.max(last.end, item.end);
      last.items.push(item);
    } else {
      clusters.push((last = { start: item.start, end: item.end, items: [item] }));
    }
  }
  return clusters;
}

/** The least span that covers some. */
export function cover(spans: readonly Span[]): Span {
  let { start, end } = spans[0];
  for (const span of spans) {
    start = Math.min(start, span.start);
    end = Math.max(end, span.end);
  }
  return { start, end };
}

export function addTo<Key, Item>(lists: Map<Key, Item[]>, key: Key, item: Item): void {
  if (!lists.get(key)?.push(item)) lists.set(key, [item]);
}

/** For each key, the span that covers its items. */
export function coverEach(lists: ReadonlyMap<string, readonly Span[]>): Map<string, Span> {
  const spans = new Map<string, Span>();
  for (const [key, items] of lists) spans.set(key, cover(items));
  return spans;
}
