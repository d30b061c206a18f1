import { sleep } from '../../model/backoff.js';

/** Allows `limit` acts in any `period` milliseconds. */
export class RateLimit {
  private readonly recent: number[] = [];

  constructor(
    private readonly limit: number,
    private readonly period: number,
  ) {}

  /** Counts an act, if one is allowed now. */
  tryTake(): boolean {
    if (this.delay() > 0) return false;
    if (this.recent.push(performance.now()) > this.limit) this.recent.shift();
    return true;
  }

  /** Waits its turn, or until `signal` aborts. */
  async take(signal: AbortSignal): Promise<void> {
    while (!signal.aborted && !this.tryTake()) await sleep(this.delay(), signal);
  }

  private delay(): number {
    return this.recent.length < this.limit ? 0 : this.recent[0] + this.period - performance.now();
  }
}
