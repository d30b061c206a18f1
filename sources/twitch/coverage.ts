import type { LiveBuffer } from '../live/buffer.js';
import { GapTracker } from '../live/gaps.js';
import type { SharedState } from './state.js';

const NOT_LISTENING = 'not listening';

/**
 * Tracks which channels are being received, and keeps the gaps and the position in step: whatever a crash leaves open
 * in the store is also in the position, from which the next run closes it.
 */
export class Coverage {
  private readonly gaps: GapTracker;
  /** When each channel that has never been joined was requested. It gets a gap only if joining fails. */
  private readonly requestedAt = new Map<string, number>();

  constructor(
    private readonly buffer: LiveBuffer,
    private readonly state: SharedState,
  ) {
    this.gaps = new GapTracker('twitch', buffer);
    const read = state.readChannels();
    const abandoned = [...state.channels].filter(([channel, [, gap]]) => gap && !read.has(channel));
    const channels = abandoned.map(([channel]) => channel);
    this.add(channels);
    this.remove(channels);
  }

  /** Starts tracking channels that are not yet joined. One that was read before gets an open gap. */
  add(channels: readonly string[]): void {
    for (const channel of channels) {
      const last = this.state.channels.get(channel);
      if (last) this.open(channel, last[1] ?? NOT_LISTENING, last[0]);
      else this.requestedAt.set(channel, Date.now());
    }
    this.save();
  }

  /** Stops tracking channels, and closes their open gaps. */
  remove(channels: readonly string[]): void {
    for (const channel of channels) {
      this.requestedAt.delete(channel);
      if (this.gaps.current(channel)) this.close(channel, Date.now());
    }
    this.save();
  }

  /** Records that a channel was joined at `time`, which closes its gap. */
  begin(channel: string, time: number): void {
    this.requestedAt.delete(channel);
    this.close(channel, time);
  }

  /** Records that a channel's chat has been received up to `time`. */
  extend(channel: string, time: number): void {
    const last = this.state.channels.get(channel);
    if (last && last[1] === undefined && time > last[0]) last[0] = time;
  }

  /** Opens a gap for a channel, from the time of its last `begin` or `extend`. */
  lose(channel: string, reason: string): void {
    const since = this.state.channels.get(channel)?.[0] ?? this.requestedAt.get(channel) ?? Date.now();
    this.open(channel, reason, since);
  }

  /** Saves the position. Call it in the same tick as a change, so that both are committed together. */
  save(): void {
    this.buffer.mark(this.state.position());
  }

  private open(channel: string, reason: string, since: number): void {
    if (this.gaps.current(channel)) return;
    this.gaps.open(channel, reason, since);
    this.state.channels.set(channel, [since, reason]);
  }

  private close(channel: string, time: number): void {
    // A gap's start is its key, so the next gap must start after this one did.
    const endedAt = Math.max(time, (this.gaps.current(channel)?.startedAt ?? 0) + 1);
    this.gaps.close(channel, endedAt);
    this.state.channels.set(channel, [endedAt]);
  }
}
