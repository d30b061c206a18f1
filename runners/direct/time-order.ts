import { fromText, toText } from '../../beam/value-text.js';
import type { Sorter } from '../../ledger/index.js';
import { messageKey, type Message } from '../../model/message.js';
import { Rejected, Skipped } from '../../model/outcome.js';
import type { Source } from '../../sources/source.js';
import { MAX_BATCH_BYTES, type Arrival, type Inbox } from './inbox.js';

/** How far a batch may grow so that messages with the same time stay together, for a step to break their tie. */
const MAX_TIED = 20_000;

/**
 * Reads all of a bounded input, and then hands out its messages in event-time order. Positions, acknowledgements
 * and deletions come last, so a run that is killed reads everything again, and `dedup` drops what it had stored.
 */
export async function* inTimeOrder(
  inbox: Inbox,
  sorter: Sorter,
  batchSize: number,
): AsyncGenerator<Arrival[]> {
  const sources: Source[] = [];
  const last: Arrival[] = [];
  // Half of the progress is shown while reading, and half while storing.
  let progress = 0;
  for await (const batch of inbox) {
    yield batch.map(({ source, chunk }) => {
      if (sources.at(-1) !== source) sources.push(source);
      const [now, later]: (Skipped | Rejected)[][] = [[], []];
      for (const item of chunk.items) {
        if (item instanceof Skipped) (item.effect ? later : now).push(item);
        else if (item instanceof Rejected) now.push(item);
        else sorter.add(item.ts, messageKey(item), toText([sources.length - 1, item]));
      }
      last.push({ source, chunk: { ...chunk, items: later, progress: 0 } });
      progress += (chunk.progress ?? 0) / 2;
      return { source, chunk: { items: now, bytes: 0, progress: (chunk.progress ?? 0) / 2 } };
    });
  }

  let batch: Arrival[] = [];
  let [size, bytes, time] = [0, 0, NaN];
  for await (const texts of sorter.sorted()) {
    for (const text of texts) {
      const [from, message] = fromText(text) as [number, Message];
      if (size >= batchSize + (message.ts === time ? MAX_TIED : 0) || bytes >= MAX_BATCH_BYTES) {
        yield batch;
        [batch, size, bytes] = [[], 0, 0];
      }
      if (size === 0 && inbox.wasStopped) return sources.forEach((source) => inbox.unfinished.add(source));
      const source = sources[from];
      if (batch.at(-1)?.source !== source)
        batch.push({ source, chunk: { items: [], bytes: 0, progress: 0 } });
      const { chunk } = batch.at(-1)!;
      chunk.items.push(message);
      chunk.progress! += progress / sorter.size;
      [size, bytes, time] = [size + 1, bytes + text.length, message.ts];
    }
  }
  yield batch.concat(last);
}
