import { sleep } from '../../model/backoff.js';
import { Rejected, Skipped, type Decoded } from '../../model/outcome.js';
import { decodeRecord } from '../formats/record.js';
import type { LiveBuffer } from '../live/buffer.js';
import type { Login } from './settings.js';
import { Shard, type ShardOptions } from './shard.js';

/** How many recent messages are remembered for deduplication. The store drops older duplicates. */
const RECENT = 10_000;

/** Spreads channels over connections, and pushes what they receive into a buffer. */
export class Chat {
  private readonly shards = new Map<Shard, AbortController>();
  private readonly running = new Set<Promise<void>>();
  private readonly options: ShardOptions;
  private failure: { error: unknown } | undefined;
  private accountShard: Shard | undefined;
  private recent = new Set<string>();
  private lessRecent = new Set<string>();
  private lines = 0;

  constructor(
    private readonly buffer: LiveBuffer,
    private readonly login: Login | undefined,
    options: Omit<ShardOptions, 'onChat'>,
  ) {
    this.options = { ...options, onChat: (line) => this.receive(line) };
  }

  /** Listens to whichever channels `wanted` holds, until `signal` aborts. */
  async run(wanted: { channels: readonly string[] }, signal: AbortSignal): Promise<void> {
    const { coverage, tuning } = this.options;
    let channels: readonly string[] = [];
    try {
      while (!signal.aborted && !this.failure) {
        if (channels !== wanted.channels) this.assign((channels = wanted.channels));
        for (const shard of this.shards.keys()) shard.tick();
        coverage.save();
        await sleep(tuning.tick, signal);
      }
    } finally {
      this.assign([]);
      await Promise.all(this.running);
    }
    if (this.failure) throw this.failure.error;
  }

  private assign(channels: readonly string[]): void {
    const wanted = new Set(channels);
    const added = new Set(channels);
    const removed: string[] = [];
    for (const shard of this.shards.keys()) {
      for (const channel of shard.channels) {
        added.delete(channel);
        if (wanted.has(channel)) continue;
        shard.remove(channel);
        removed.push(channel);
      }
    }
    this.options.coverage.remove(removed);
    this.options.coverage.add([...added]);
    for (const channel of added) this.shardWithCapacity().channels.add(channel);
    for (const [shard, stopper] of this.shards) {
      if (shard.channels.size > 0) continue;
      stopper.abort();
      this.shards.delete(shard);
    }
  }

  private shardWithCapacity(): Shard {
    const { channelsPerConnection } = this.options.tuning;
    return (
      [...this.shards.keys()].find(({ channels }) => channels.size < channelsPerConnection) ?? this.addShard()
    );
  }

  /** An account may be in 100 channels at once, so only one connection logs in, and the rest are anonymous. */
  private addShard(): Shard {
    const logsIn = !this.accountShard || !this.shards.has(this.accountShard);
    const shard = new Shard(this.options, logsIn ? this.login : undefined);
    if (logsIn) this.accountShard = shard;
    const stopper = new AbortController();
    this.shards.set(shard, stopper);
    const running: Promise<void> = shard
      .run(stopper.signal)
      .catch((error: unknown) => void (this.failure ??= { error }))
      .finally(() => this.running.delete(running));
    this.running.add(running);
    return shard;
  }

  private receive(line: string): number | undefined {
    const time = Date.now();
    const items = decodeRecord(line, { source: 'twitch:', deliveryId: `${time}-${this.lines++}`, time });
    const [first] = items;
    if (!this.isDuplicate(first, line))
      items.forEach((item, at) => this.buffer.push(item, at === 0 ? line : null));
    return first instanceof Skipped || first instanceof Rejected ? undefined : first.ts;
  }

  /** While two connections overlap, each line arrives twice. */
  private isDuplicate(item: Decoded, line: string): boolean {
    const key = item instanceof Skipped || item instanceof Rejected ? line : item.id;
    if (this.recent.has(key) || this.lessRecent.has(key)) return true;
    if (this.recent.add(key).size >= RECENT) [this.lessRecent, this.recent] = [this.recent, new Set()];
    return false;
  }
}
