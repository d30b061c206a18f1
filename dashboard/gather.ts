/** The same items, with each video's gathered at its first. Those of no video keep their places. */
export function gatherVideos<Item>(
  items: readonly Item[],
  videoOf: (item: Item) => [channel: unknown, video: unknown],
): Item[] {
  const groups = new Map<string | number, Item[]>();
  for (const [at, item] of items.entries()) {
    const [channel, video] = videoOf(item);
    const key = video ? JSON.stringify([channel, video]) : at;
    (groups.get(key) ?? groups.set(key, []).get(key)!).push(item);
  }
  return [...groups.values()].flat();
}
