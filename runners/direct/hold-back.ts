import type { Message } from '../../model/message.js';
import { Rejected, Skipped, type Decoded } from '../../model/outcome.js';
import { MAX_BATCH_BYTES, type Arrival } from './inbox.js';

/**
 * Gathers the likely duplicates of a bounded input into batches of their own. Confirming even one means a scan
 * of the stored keys, so in shuffled input every batch would otherwise pay for one. Copies of a message keep
 * their order.
 */
export async function* holdBackDuplicates(
  batches: AsyncIterable<Arrival[]>,
  isLikelyDuplicate: (message: Message) => boolean,
  batchSize: number,
): AsyncGenerator<Arrival[]> {
  const isLikely = (item: Decoded): item is Message =>
    !(item instanceof Skipped || item instanceof Rejected) && isLikelyDuplicate(item);
  let held: Arrival[] = [];
  let [size, bytes] = [0, 0];
  for await (const batch of batches) {
    const likely = batch.map(({ chunk }) => chunk.items.filter(isLikely));
    const count = likely.reduce((sum, { length }) => sum + length, 0);
    const staysWhole = count * 2 > batchSize || batch.some(mustFollowEarlier);
    if (held.length > 0 && (staysWhole || size + count > batchSize || bytes >= MAX_BATCH_BYTES)) {
      yield held;
      [held, size, bytes] = [[], 0, 0];
    }
    if (staysWhole || size + count === 0) {
      yield batch;
      continue;
    }
    size += count;
    yield batch.map(({ source, chunk }, at) => {
      const items = likely[at];
      if (items.length === 0 && !chunk.receipt) return { source, chunk };
      for (const { text } of items) bytes += text?.length ?? 0;
      // A receipt vouches for all of its file, so it waits too.
      held.push({ source, chunk: { items, bytes: 0, receipt: chunk.receipt } });
      let next = 0;
      const rest = chunk.items.filter((item) => item !== items[next] || !++next);
      return { source, chunk: { ...chunk, items: rest, receipt: undefined } };
    });
  }
  if (held.length > 0) yield held;
}

/** A position or an acknowledgement says that all before it is stored, and an erasure covers what is. */
function mustFollowEarlier({ chunk: { position, acknowledge, effects, items } }: Arrival): boolean {
  return (
    position !== undefined ||
    acknowledge !== undefined ||
    Boolean(effects?.length) ||
    items.some((item) => item instanceof Skipped && item.effect && 'erase' in item.effect)
  );
}
