import type { LiveBuffer } from '../live/buffer.js';
import { GapTracker } from '../live/gaps.js';
import type { Memory } from './memory.js';

const NOT_LISTENING = 'not listening';

/**
 * Knows which channels are heard, and keeps the gaps and the position in step: whatever a crash leaves open
 * in the store is also in the position, from which the next run closes it.
 */
export class Coverage {
  private readonly gaps: GapTracker;
  /** When each channel that has never been heard was asked for. It has a gap only if something goes wrong. */
  private readonly newcomers = new Map<string, number>();

  constructor(
    private readonly buffer: LiveBuffer,
    private readonly memory: Memory,
  ) {
    this.gaps = new GapTracker('twitch', buffer);
    const read = memory.readChannels();
    const abandoned = [...memory.channels].filter(([channel, [, gap]]) => gap && !read.has(channel));
    const channels = abandoned.map(([channel]) => channel);
    this.add(channels);
    this.remove(channels);
  }

  /** These are wanted, and not yet heard. */
  add(channels: readonly string[]): void {
    for (const channel of channels) {
      const last = this.memory.channels.get(channel);
      if (last) this.open(channel, last[1] ?? NOT_LISTENING, last[0]);
      else this.newcomers.set(channel, Date.now());
    }
    this.save();
  }

  /** These are no longer wanted. */
  remove(channels: readonly string[]): void {
    for (const channel of channels) {
      this.newcomers.delete(channel);
      if (this.gaps.current(channel)) this.close(channel, Date.now());
    }
    this.save();
  }

  /** A channel is heard from `time` on. */
  begin(channel: string, time: number): void {
    this.newcomers.delete(channel);
    this.close(channel, time);
  }

  /** A channel is still heard at `time`. */
  extend(channel: string, time: number): void {
    const last = this.memory.channels.get(channel);
    if (last && last[1] === undefined && time > last[0]) last[0] = time;
  }

  /** A channel is not heard, and has not been since the last `begin` or `extend`. */
  lose(channel: string, reason: string): void {
    const since = this.memory.channels.get(channel)?.[0] ?? this.newcomers.get(channel) ?? Date.now();
    this.open(channel, reason, since);
  }

  /** Call after changes, before anything else may run. */
  save(): void {
    this.buffer.mark(this.memory.position());
  }

  private open(channel: string, reason: string, since: number): void {
    if (this.gaps.current(channel)) return;
    this.gaps.open(channel, reason, since);
    this.memory.channels.set(channel, [since, reason]);
  }

  private close(channel: string, time: number): void {
    // The next gap must start after this one did, or it would take its key.
    const endedAt = Math.max(time, (this.gaps.current(channel)?.startedAt ?? 0) + 1);
    this.gaps.close(channel, endedAt);
    this.memory.channels.set(channel, [endedAt]);
  }
}
