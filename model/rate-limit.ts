import { sleep } from './backoff.js';

/** Lets at most `limit` calls start in any `period` milliseconds. */
export class RateLimit {
  /** When the last `limit` calls started. */
  private readonly starts: number[] = [];

  constructor(
    private readonly limit: number,
    private readonly period: number,
  ) {}

  /** Counts a call, if one may start now. */
  tryTake(): boolean {
    if (this.delay() > 0) return false;
    if (this.starts.push(performance.now()) > this.limit) this.starts.shift();
    return true;
  }

  /** Waits until a call may start, and counts it. False if there was a wait and `signal` cut it short. */
  async take(signal: AbortSignal): Promise<boolean> {
    while (!this.tryTake()) {
      await sleep(Math.ceil(this.delay()), signal);
      if (signal.aborted) return false;
    }
    return true;
  }

  private delay(): number {
    if (this.starts.length < this.limit) return 0;
    return Math.max(0, this.starts[0] + this.period - performance.now());
  }
}
