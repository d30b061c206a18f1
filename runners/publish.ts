import { setMaxListeners } from 'node:events';
import { Backoff, retry } from '../model/backoff.js';
import { ChatbeamError, describeError } from '../model/errors.js';
import { Rejected, Skipped, type Decoded } from '../model/outcome.js';
import { Wakeup } from '../model/wakeup.js';
import type { Publication, Publisher, Unpublished } from '../sinks/publisher.js';
import { encodeEffect } from '../sources/formats/effect.js';
import { payloadsOf, sized } from '../sources/records.js';
import type { Chunk, Source } from '../sources/source.js';

export interface PublishOptions {
  /** Stops the reading. What was read is still published. */
  signal: AbortSignal;
  /** `read` counts records, and `done` sums the published chunks' `progress`. */
  onProgress?(progress: { read: number; done: number }): void;
  /** Reports an outage, or a record that the topic will not take, on one line. */
  warn?(message: string): void;
  /** How long an outage is waited out, in milliseconds. By default a minute, or for ever if an input is live. */
  outageTimeout?: number;
}

/** Each record read counts as one of the other three. */
export interface PublishSummary {
  read: number;
  /** Messages. */
  published: number;
  /** Bad records, which are forwarded to become dead letters, and any that the topic would not take. */
  rejected: number;
  /** Records that are not messages. They are forwarded too. */
  skipped: number;
}

/** Reading pauses while this much waits behind the publication that is under way. */
const MAX_WAITING = { records: 10_000, bytes: 8 * 1024 * 1024 };

/**
 * Forwards the original records of `sources`, which were opened with `keepPayloads`, to a topic, with
 * the gaps and streams that they report. The caller closes the sources and the publisher.
 */
export async function publish(
  sources: readonly Source[],
  publisher: Publisher,
  options: PublishOptions,
): Promise<PublishSummary> {
  const live = sources.filter((source) => !source.bounded);
  const reading = new AbortController();
  setMaxListeners(0, reading.signal);
  const stop = (): void => reading.abort();
  if (options.signal.aborted) stop();
  options.signal.addEventListener('abort', stop);

  const outageTimeout = options.outageTimeout ?? (live.length > 0 ? Infinity : 60_000);
  const outbox = new Outbox(publisher, { ...options, outageTimeout, signal: reading.signal });
  async function readInTurn(queue: readonly Source[]): Promise<void> {
    for (const source of queue) {
      if (reading.signal.aborted) return;
      for await (const chunk of source.read(reading.signal)) await outbox.add(chunk);
    }
  }
  const stopOnFailure = (error: unknown): never => {
    stop();
    throw error;
  };

  const queues = [sources.filter((source) => source.bounded), ...live.map((source) => [source])];
  const readers = queues.map((queue) => readInTurn(queue).catch(stopOnFailure));
  void Promise.allSettled(readers).then(() => outbox.end());
  const tasks = [outbox.drain().catch(stopOnFailure), ...readers];
  await Promise.allSettled(tasks);
  options.signal.removeEventListener('abort', stop);
  await Promise.all(tasks);
  return outbox.summary;
}

/** Gathers the chunks that arrive during one round trip, and publishes them together in the next. */
class Outbox {
  readonly summary: PublishSummary = { read: 0, published: 0, rejected: 0, skipped: 0 };
  private waiting = { chunks: [] as Chunk[], records: 0, bytes: 0 };
  private done = 0;
  private ended = false;
  private readonly change = new Wakeup();

  constructor(
    private readonly publisher: Publisher,
    private readonly options: PublishOptions & { outageTimeout: number },
  ) {}

  /** Queues a chunk, and applies backpressure by waiting while the queue is full. */
  async add(chunk: Chunk): Promise<void> {
    if (this.ended) return;
    this.waiting.chunks.push(chunk);
    this.waiting.records += chunk.items.length + (chunk.effects?.length ?? 0);
    this.waiting.bytes += sized(chunk).bytes;
    this.change.notify();
    while (!this.ended && this.isFull()) await this.change.wait();
  }

  private isFull(): boolean {
    return this.waiting.records >= MAX_WAITING.records || this.waiting.bytes >= MAX_WAITING.bytes;
  }

  end(): void {
    this.ended = true;
    this.change.notify();
  }

  /** Publishes until `end` was called and nothing waits. */
  async drain(): Promise<void> {
    try {
      while (!this.ended || this.waiting.chunks.length > 0) {
        const { chunks } = this.waiting;
        if (chunks.length === 0) {
          await this.change.wait();
          continue;
        }
        this.waiting = { chunks: [], records: 0, bytes: 0 };
        this.change.notify();
        await this.forward(chunks);
      }
    } finally {
      this.end();
    }
  }

  private async forward(chunks: readonly Chunk[]): Promise<void> {
    const items = chunks.flatMap((chunk) => chunk.items);
    const payloads = chunks.flatMap(payloadsOf);
    const publications = payloads.flatMap((payload, at) =>
      payload === null ? [] : toPublication(payload, leadingItem(items, payloads, at)),
    );
    for (const effect of effectsOf(chunks)) publications.push(effect);
    const unpublished = publications.length > 0 ? await this.send(publications) : [];
    for (const { index, reason } of unpublished) {
      const id = JSON.stringify(publications[index].id?.slice(0, 100) ?? '');
      this.options.warn?.(`${this.publisher.name} cannot take the record ${id}: ${reason}.`);
    }
    this.count(items, payloads, new Set(unpublished.map(({ index }) => index)));
    for (const chunk of chunks) {
      await chunk.acknowledge?.();
      this.done += chunk.progress ?? 0;
    }
    this.options.onProgress?.({ read: this.summary.read, done: this.done });
  }

  /** An item with no payload came from the publication before it, and is rejected if that one was refused. */
  private count(items: readonly Decoded[], payloads: readonly unknown[], refused: Set<number>): void {
    let publication = -1;
    for (const [at, item] of items.entries()) {
      if (payloads[at] !== null) publication++;
      if (item instanceof Rejected || refused.has(publication)) this.summary.rejected++;
      else if (item instanceof Skipped) this.summary.skipped++;
      else this.summary.published++;
    }
    this.summary.read += items.length;
  }

  /** Retries through an outage, at least once even if reading has been stopped. */
  private async send(publications: readonly Publication[]): Promise<Unpublished[]> {
    const { signal, outageTimeout } = this.options;
    const publish = (): Promise<Unpublished[]> => this.publisher.publish(publications);
    try {
      return await publish().catch(async (error: unknown) => {
        if (error instanceof ChatbeamError) throw error;
        this.options.warn?.(`${describeError(error)} Trying again.`);
        const backoff = new Backoff(100, 10_000);
        await backoff.wait(signal);
        return retry(publish, { backoff, signal, timeout: outageTimeout });
      });
    } catch (error) {
      if (error instanceof ChatbeamError) throw error;
      const count = publications.length + this.waiting.records;
      throw new ChatbeamError(
        `${describeError(error)} Up to ${count} of the records read were not published: publish again.`,
        { cause: error },
      );
    }
  }
}

/** The item that names the payload at `at`: of those that it holds, the first that has an id. */
function leadingItem(items: readonly Decoded[], payloads: readonly unknown[], at: number): Decoded {
  while (items[at] instanceof Skipped && payloads[at + 1] === null) at++;
  return items[at];
}

/** Effects are published after the records, so that a record's place among the publications is its place among the payloads. */
function effectsOf(chunks: readonly Chunk[]): Publication[] {
  const payloads = chunks.flatMap((chunk) => chunk.effects ?? []).map(encodeEffect);
  return payloads.flatMap((payload) => (payload === undefined ? [] : { payload }));
}

function toPublication(payload: string | Uint8Array, item: Decoded): Publication {
  if (item instanceof Skipped) return { payload };
  if (item instanceof Rejected) return { payload, id: item.letter.key };
  return { payload, id: item.id, time: item.ts };
}
