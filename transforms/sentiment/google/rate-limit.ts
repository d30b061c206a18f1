import { sleep } from '../../../model/backoff.js';

/** Lets at most `limit` calls start in any `period` milliseconds. */
export class RateLimit {
  /** When the calls of the last period started, or are due to. */
  private readonly starts: number[] = [];

  constructor(
    private readonly limit: number,
    private readonly period: number,
  ) {}

  /** Waits for a turn. False if there was a wait and `signal` cut it short. */
  async turn(signal: AbortSignal): Promise<boolean> {
    const now = performance.now();
    while (this.starts[0] + this.period <= now) this.starts.shift();
    const due = this.starts.length < this.limit ? now : this.starts.shift()! + this.period;
    this.starts.push(due);
    if (due <= now) return true;
    await sleep(Math.ceil(due - now), signal);
    return !signal.aborted;
  }
}
