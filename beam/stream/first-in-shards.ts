// First arrivals for a runner whose bundles are large. The runner's cost is for each element and each key that it
// holds, so a bundle sends it one element for each shard, and a shard's keys are two lists.
import type { PCollection } from '../sdk.js';
import { crc32 } from 'node:zlib';
import type { WindowedValue } from 'apache-beam/values';
import { keyedCoder, type Keyed } from '../grouping.js';
import { hostOf, perWorker } from '../host.js';
import { definePrimitive, emitAll } from '../primitive.js';
import { fromText, toText } from '../value-text.js';
import { bag, SEEN_KEYS_URN } from './bags.js';
import { SeenKeys, type ShardState } from './seen-keys.js';

/** Changing it would strand the keys in a checkpoint. */
const SHARDS = 32;
/** A shard's batch is sent before the bundle ends once it has this many characters. */
const FULL_BATCH = 100_000;

/** A shard's name, and its keys and encoded values in turn. A duplicate's value is never decoded. */
type Batch = Keyed<string[]>;

const inBatches = definePrimitive<Keyed<unknown>, Batch>('chatbeam:shard_keys:v1', (_, output) => {
  const batches = new Map<number, { size: number; element: WindowedValue<Batch> }>();
  return {
    process(element) {
      const { key, value } = element.value;
      const [shard, text] = [crc32(key) % SHARDS, toText(value)];
      const batch = batches.get(shard) ?? {
        size: 0,
        element: { ...element, value: { key: `${shard}`, value: [] } },
      };
      batch.element.value.value.push(key, text);
      batch.size += key.length + text.length;
      batches.set(shard, batch);
      if (batch.size < FULL_BATCH) return null;
      batches.delete(shard);
      return output.receive(batch.element);
    },
    async finishBundle() {
      const elements = [...batches.values()].map(({ element }) => element);
      batches.clear();
      await emitAll(elements, output);
    },
  };
});

const caches = perWorker<Map<string, SeenKeys>>();

interface Options {
  keepFor: number;
  /** Counts the duplicates. */
  counter: string;
}

const unseen = definePrimitive<Batch, unknown, Options>(
  SEEN_KEYS_URN,
  ({ keepFor, counter }, output, site) => {
    const host = hostOf(site.context.descriptor)!;
    const cache = caches(host, site.transform.uniqueName, () => new Map());
    // A bundle takes its shards out of the cache, so one that fails leaves no unsaved key there.
    const taken = new Map<string, SeenKeys>();
    const stateOf = (shard: string): ShardState => ({
      head: bag(site, 'head', shard),
      generations: [bag(site, 'even', shard), bag(site, 'odd', shard)],
    });

    async function keepNew(element: WindowedValue<Batch>): Promise<void> {
      const { key: shard, value: items } = element.value;
      if (!taken.has(shard)) {
        const cached = cache.get(shard);
        cache.delete(shard);
        taken.set(shard, await SeenKeys.open(stateOf(shard), cached, keepFor));
      }
      const [seen, fresh] = [taken.get(shard)!, [] as WindowedValue<unknown>[]];
      for (let at = 0; at < items.length; at += 2) {
        if (seen.add(items[at])) fresh.push({ ...element, value: fromText(items[at + 1]) });
        else host.count(counter);
      }
      await emitAll(fresh, output);
    }

    return {
      process: keepNew,
      async finishBundle() {
        await Promise.all([...taken].map(([shard, seen]) => seen.save(stateOf(shard))));
        for (const [shard, seen] of taken) cache.set(shard, seen);
        taken.clear();
      },
    };
  },
);

/** Emits each key's first value, and remembers the key for at least `keepFor` after it last arrived. */
export function firstInShards(input: PCollection<Keyed<unknown>>, options: Options): PCollection<unknown> {
  return input
    .apply(inBatches('in shards', undefined, { coder: keyedCoder() }))
    .apply(unseen('unseen', options));
}
