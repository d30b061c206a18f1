import { Backoff } from '../../model/backoff.js';
import type { RateLimit } from '../../model/rate-limit.js';
import type { Tuning } from './settings.js';

/** Which channels one connection is in, and which it has asked for. */
export class Joins {
  /** When each was joined. */
  readonly joined = new Map<string, number>();
  /** How many ticks each has gone unanswered. */
  private readonly asked = new Map<string, number>();
  private readonly refused = new Map<string, { backoff: Backoff; retryAt: number }>();

  constructor(
    private readonly send: (command: string) => void,
    private readonly limit: RateLimit,
    private readonly tuning: Tuning,
  ) {}

  /** Asks for as many of the missing channels as the rate limit allows now. */
  ask(channels: Iterable<string>): void {
    for (const channel of channels) {
      if (this.joined.has(channel) || this.asked.has(channel)) continue;
      if ((this.refused.get(channel)?.retryAt ?? 0) > performance.now()) continue;
      if (!this.limit.tryTake()) return;
      this.asked.set(channel, 0);
      this.send(`JOIN #${channel}`);
    }
  }

  /** Call at every tick. Returns the channels whose answer is overdue. */
  overdue(): string[] {
    const { tick, answerTimeout } = this.tuning;
    for (const [channel, ticks] of this.asked) this.asked.set(channel, ticks + 1);
    return [...this.asked].filter(([, ticks]) => ticks * tick > answerTimeout).map(([channel]) => channel);
  }

  confirm(channel: string, time: number): void {
    this.asked.delete(channel);
    this.refused.delete(channel);
    this.joined.set(channel, time);
  }

  /** Records a failed join, which is retried with exponential backoff. */
  refuse(channel: string): void {
    const { firstRejoin, longestRejoin } = this.tuning;
    const backoff = this.refused.get(channel)?.backoff ?? new Backoff(firstRejoin, longestRejoin);
    this.refused.set(channel, { backoff, retryAt: performance.now() + backoff.next() });
    this.asked.delete(channel);
    this.joined.delete(channel);
  }

  leave(channel: string): void {
    const known = [this.joined, this.asked, this.refused].filter((state) => state.delete(channel));
    if (known.length > 0) this.send(`PART #${channel}`);
  }

  /** Whether the channel's join has either succeeded or failed. */
  isSettled(channel: string): boolean {
    return this.joined.has(channel) || this.refused.has(channel);
  }
}
