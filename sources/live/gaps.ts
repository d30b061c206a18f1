import type { Gap } from '../../model/events.js';
import { GAPS } from '../../model/tables.js';
import type { LiveBuffer } from './buffer.js';

/** Records the times in which an input was not being received. A channel of null stands for the whole input. */
export class GapTracker {
  private readonly gaps = new Map<string | null, Gap>();

  constructor(
    private readonly platform: string,
    private readonly buffer: Pick<LiveBuffer, 'put'>,
  ) {}

  /** Stores a gap with no end. One that is already open goes on, with its first reason. */
  open(channel: string | null, reason: string, startedAt = Date.now()): void {
    if (this.gaps.has(channel)) return;
    const gap = { platform: this.platform, channel, startedAt, endedAt: null, reason };
    this.gaps.set(channel, gap);
    this.buffer.put(GAPS, gap);
  }

  /** Stores the channel's open gap again with its end, if it has one. */
  close(channel: string | null, endedAt = Date.now()): void {
    const gap = this.gaps.get(channel);
    if (!gap) return;
    this.gaps.delete(channel);
    this.buffer.put(GAPS, { ...gap, endedAt: Math.max(endedAt, gap.startedAt) });
  }

  /** Call when reading stops. */
  closeAll(endedAt = Date.now()): void {
    for (const channel of [...this.gaps.keys()]) this.close(channel, endedAt);
  }

  /** The channel's open gap. Keep it in the position and `open` it again, so that a crash cannot leave it open. */
  current(channel: string | null): Gap | undefined {
    return this.gaps.get(channel);
  }
}
