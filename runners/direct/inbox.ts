import { setMaxListeners } from 'node:events';
import { Wakeup } from '../../model/wakeup.js';
import { readError } from '../../sources/index.js';
import { sized, type SizedChunk } from '../../sources/records.js';
import type { Source } from '../../sources/source.js';
import { COUNTER_INTERVAL } from './counter-log.js';

/** A batch closes at this size too, so that long records cannot exhaust memory. */
export const MAX_BATCH_BYTES = 32 * 1024 * 1024;

export interface Arrival {
  source: Source;
  chunk: SizedChunk;
}

export interface BatchLimits {
  batchSize: number;
  batchInterval: number;
  untilIdle?: number;
}

/**
 * Gathers what the sources read into batches, by size or time. It holds about one batch, and applies
 * backpressure when that is full. Bounded sources are read one after another, and live ones all at once.
 */
export class Inbox {
  /** The first error of a source. What was read before it is still handed out. */
  failure: { error: unknown } | undefined;

  /** The inputs of a known size that were not read to their end. */
  readonly unfinished: Set<Source>;

  private readonly stopping = new AbortController();
  private readonly change = new Wakeup();
  private readonly waiting: Arrival[] = [];
  private records = 0;
  private bytes = 0;
  private firstArrival = 0;
  private idleSince = performance.now();
  private hadRecords = true;
  private wasEmpty = true;
  private readers = 0;
  private isReadingBounded = false;
  private isAbandoned = false;

  constructor(
    sources: readonly Source[],
    private readonly limits: BatchLimits,
    /** Whether live sources may be quiet only because the run has yet to acknowledge what they sent. */
    private readonly isAwaitingAcknowledgement: () => boolean,
  ) {
    setMaxListeners(0, this.stopping.signal);
    this.unfinished = new Set(sources.filter(({ bounded, size }) => bounded && size !== undefined));
    this.isReadingBounded = true;
    void this.read(sources.filter(({ bounded }) => bounded)).then(() => (this.isReadingBounded = false));
    for (const source of sources) if (!source.bounded) void this.read([source]);
  }

  /** Stops reading. What has been read is still handed out. */
  stop(): void {
    this.stopping.abort();
  }

  /** Whether the run asked for the stop, and not a source's failure. */
  get wasStopped(): boolean {
    return this.stopping.signal.aborted && !this.failure;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Arrival[]> {
    for (let batch; (batch = await this.next());) yield batch;
  }

  /** Stops reading, for a run that will ask for no more. */
  abandon(): void {
    this.isAbandoned = true;
    this.stop();
    this.change.notify();
  }

  /**
   * The next batch, or nothing once every source has ended. When live sources fall quiet, one empty batch
   * follows, with which the run stores its latest counters.
   */
  async next(): Promise<Arrival[] | undefined> {
    const { batchInterval, untilIdle = Infinity } = this.limits;
    // The batch size can have grown since the readers found the batch full.
    this.change.notify();
    // Processing records resets the idle clock. A batch with only gaps or positions does not.
    if (this.hadRecords) this.idleSince = performance.now();
    const quietAt = this.wasEmpty ? Infinity : performance.now() + COUNTER_INTERVAL;
    while (this.readers > 0 && !this.isFull()) {
      const now = performance.now();
      if (this.waiting.length > 0) {
        if (now >= this.firstArrival + batchInterval) break;
        await this.change.wait(this.firstArrival + batchInterval - now);
        continue;
      }
      if (this.isReadingBounded || this.isAwaitingAcknowledgement()) this.idleSince = now;
      if (now - this.idleSince >= untilIdle) this.stop();
      if (now >= quietAt && !this.isReadingBounded) break;
      await this.change.wait(Math.min(Math.max(untilIdle / 10, 10), 1000));
    }
    this.hadRecords = this.records > 0;
    this.wasEmpty = this.waiting.length === 0;
    return this.wasEmpty && this.readers === 0 ? undefined : this.take();
  }

  private isFull(): boolean {
    return this.records >= this.limits.batchSize || this.bytes >= MAX_BATCH_BYTES;
  }

  private take(): Arrival[] {
    const batch: Arrival[] = [];
    let room = this.limits.batchSize;
    while (this.waiting.length > 0 && room > 0) {
      const { source, chunk } = this.waiting.shift()!;
      const [head, rest] = split(chunk, room);
      if (rest) this.waiting.unshift({ source, chunk: rest });
      batch.push({ source, chunk: head });
      room -= head.items.length;
      this.records -= head.items.length;
      this.bytes -= head.bytes;
    }
    this.change.notify();
    return batch;
  }

  private async read(sources: readonly Source[]): Promise<void> {
    const { signal } = this.stopping;
    let source: Source | undefined;
    this.readers++;
    try {
      for (source of sources) {
        if (signal.aborted) return;
        for await (const yielded of source.read(signal)) {
          const chunk = sized(yielded);
          if (this.waiting.length === 0) this.firstArrival = performance.now();
          this.waiting.push({ source, chunk });
          this.records += chunk.items.length;
          this.bytes += chunk.bytes;
          this.change.notify();
          while (this.isFull() && !this.isAbandoned) await this.change.wait();
        }
        if (!signal.aborted) this.unfinished.delete(source);
      }
    } catch (error) {
      this.failure ??= { error: readError(source!.name, error) };
      this.stop();
    } finally {
      this.readers--;
      this.change.notify();
    }
  }
}

/** Cuts a chunk after `size` items. Its acknowledgement and position stay with the rest, to be committed last. */
function split(chunk: SizedChunk, size: number): [SizedChunk, SizedChunk?] {
  if (chunk.items.length <= size) return [chunk];
  const bytes = Math.floor((chunk.bytes * size) / chunk.items.length);
  return [
    { items: chunk.items.slice(0, size), bytes },
    { ...chunk, items: chunk.items.slice(size), bytes: chunk.bytes - bytes },
  ];
}
