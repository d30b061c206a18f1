import type { Effect } from '../../model/events.js';
import { Rejected, Skipped, type Decoded } from '../../model/outcome.js';
import { GAPS, put, type Table } from '../../model/tables.js';
import { Wakeup } from '../../model/wakeup.js';
import type { Chunk, SourceContext } from '../source.js';

export interface BufferLimits {
  records: number;
  bytes: number;
}

export interface BufferOptions {
  /** The platform of the gaps that an overflow leaves. */
  platform: string;
  /** Backpressure: with this, a full buffer pauses its socket. Without it, a full buffer drops what arrives. */
  flow?: { pause(): void; resume(): void };
  limits?: BufferLimits;
}

const LIMITS: BufferLimits = { records: 100_000, bytes: 64 * 1024 * 1024 };
/** Chunks are small, so that a backlog is spread over several batches. */
const CHUNK_RECORDS = 2000;
/** The most rows, such as gaps, that one chunk gathers while nothing is read. Past it the oldest is dropped. */
const MAX_ROWS = 100_000;

/** A chunk that is still growing. Its rows, by key, are committed together with its position. */
type PendingChunk = Chunk & { bytes: number; rows?: Map<string, Effect> };

/**
 * A bounded queue between a socket that pushes records and `Source.read`. Once full, it stays so until
 * half has been read, so that an overload leaves a few long gaps and not thousands of short ones.
 */
export class LiveBuffer {
  private readonly chunks: PendingChunk[] = [];
  private readonly drops = new Map<string | null, { startedAt: number; count: number }>();
  private readonly lastDrops = new Map<string | null, number>();
  private readonly change = new Wakeup();
  private readonly limits: BufferLimits;
  private position: string | undefined;
  private records = 0;
  private bytes = 0;
  private isFull = false;

  constructor(
    private readonly context: SourceContext,
    private readonly options: BufferOptions,
  ) {
    this.limits = options.limits ?? LIMITS;
  }

  /** Adds an item, with its entry for `Chunk.payloads`. False if it was dropped. */
  push(item: Decoded, payload: string | Uint8Array | null): boolean {
    if (this.isFull && !this.options.flow) {
      this.drop(item);
      return false;
    }
    let chunk = this.chunks.at(-1);
    // An item with a null payload came from the previous item's record, so it must share that chunk.
    if (!chunk || (chunk.items.length >= CHUNK_RECORDS && payload !== null)) chunk = this.addChunk();
    const bytes = payload?.length ?? 0;
    chunk.items.push(item);
    chunk.payloads?.push(payload);
    chunk.bytes += bytes;
    this.records++;
    this.bytes += bytes;
    if (!this.isFull && this.isFilledTo(1)) this.onFull();
    return true;
  }

  /** Stores a row, such as a gap. It replaces one of the same key that is still waiting. */
  put<Element>(table: Table<Element>, element: Element): void {
    const rows = ((this.chunks.at(-1) ?? this.addChunk()).rows ??= new Map<string, Effect>());
    rows.set(`${table.name} ${table.keyOf(element)}`, put(table, element));
    if (rows.size > MAX_ROWS) rows.delete(rows.keys().next().value!);
  }

  /**
   * Sets the position at which to resume after all that has been pushed. It is committed with the next item or
   * row, or at the end. It makes no chunk of its own, so that a quiet input stays idle.
   */
  mark(position: string): void {
    const last = this.chunks.at(-1);
    if (last) last.position = position;
    else this.position = position;
  }

  /**
   * The body of `Source.read`. `produce` pushes until its signal aborts, or ends the input by returning.
   * If it throws, what it pushed is yielded before the error is thrown.
   */
  async *read(signal: AbortSignal, produce: (signal: AbortSignal) => Promise<void>): AsyncGenerator<Chunk> {
    const reading = new AbortController();
    const stop = (): void => reading.abort();
    if (signal.aborted) return;
    signal.addEventListener('abort', stop);
    let isProducing = true;
    const producing = produce(reading.signal).finally(() => {
      isProducing = false;
      this.recordDropGaps();
      if (this.position !== undefined) this.addChunk();
      this.change.notify();
    });
    const settled = Promise.allSettled([producing]);
    try {
      while (isProducing || this.chunks.length > 0) {
        if (this.chunks.length > 0) yield this.take();
        else await this.change.wait();
      }
      await producing;
    } finally {
      signal.removeEventListener('abort', stop);
      stop();
      await settled;
    }
  }

  private addChunk(): PendingChunk {
    const payloads = this.context.keepPayloads ? [] : undefined;
    const chunk = { items: [], payloads, bytes: 0, position: this.position };
    this.position = undefined;
    this.chunks.push(chunk);
    this.change.notify();
    return chunk;
  }

  private take(): Chunk {
    const { rows, ...chunk } = this.chunks.shift()!;
    this.records -= chunk.items.length;
    this.bytes -= chunk.bytes;
    if (this.isFull && !this.isFilledTo(0.5)) this.onDrained();
    return rows ? { ...chunk, effects: [...rows.values()] } : chunk;
  }

  private isFilledTo(share: number): boolean {
    return this.records >= this.limits.records * share || this.bytes >= this.limits.bytes * share;
  }

  private onFull(): void {
    this.isFull = true;
    const { flow, platform } = this.options;
    if (flow) return flow.pause();
    this.context.warn(
      `The buffer of ${platform} is full, so records are dropped until the run catches up. See the view gaps.`,
    );
  }

  private onDrained(): void {
    this.isFull = false;
    this.recordDropGaps();
    this.options.flow?.resume();
  }

  private drop(item: Decoded): void {
    const channel = channelOf(item);
    this.context.count?.('dropped');
    const drops = this.drops.get(channel);
    if (drops) return void drops.count++;
    const now = Date.now();
    const sentAt = item instanceof Skipped || item instanceof Rejected ? now : Math.min(now, item.ts);
    // A gap's start is its key, so no two may share one.
    const startedAt = Math.max(sentAt, (this.lastDrops.get(channel) ?? -1) + 1);
    this.lastDrops.set(channel, startedAt);
    this.drops.set(channel, { startedAt, count: 1 });
  }

  /** An overflow's gaps are stored only once it ends, since nothing is reading rows while the buffer is full. */
  private recordDropGaps(): void {
    const { platform } = this.options;
    for (const [channel, { startedAt, count }] of this.drops) {
      const reason = `buffer full: ${count} dropped`;
      this.put(GAPS, { platform, channel, startedAt, endedAt: Math.max(startedAt, Date.now()), reason });
    }
    this.drops.clear();
  }
}

function channelOf(item: Decoded): string | null {
  if (item instanceof Rejected) return null;
  if (!(item instanceof Skipped)) return item.channel;
  const element = item.effect && 'element' in item.effect ? item.effect.element : undefined;
  return (element as { channel?: string | null } | undefined)?.channel ?? null;
}
