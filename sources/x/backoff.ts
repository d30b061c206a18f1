import { XError } from './api.js';

const RATE_LIMIT_PERIOD = 15 * 60_000;

/** The pauses that X asks for between connections, in milliseconds. They depend on what went wrong. */
export class XBackoff {
  private failure: unknown;
  private failures = { dropped: 0, network: 0, http: 0, rateLimit: 0 };

  /** `scale` multiplies every pause. */
  constructor(private readonly scale = 1) {}

  /** Takes an `XError` for a request that failed, and anything else for a stream that ended. */
  note(failure: unknown): void {
    this.failure = failure;
  }

  next(): number {
    return this.pause() * this.scale;
  }

  reset(): void {
    this.failures = { dropped: 0, network: 0, http: 0, rateLimit: 0 };
  }

  private pause(): number {
    const { failure, failures } = this;
    if (!(failure instanceof XError)) {
      // A server that keeps accepting and hanging up would soon use up the 50 connections of a period.
      if (failures.dropped++ === 0) return 0;
    } else if (failure.status === undefined) {
      return Math.min(250 * ++failures.network, 16_000);
    } else if (failure.status === 429) {
      const untilRefill = (failure.refilledAt ?? 0) - Date.now();
      return Math.min(Math.max(60_000 * 2 ** failures.rateLimit++, untilRefill || 0), RATE_LIMIT_PERIOD);
    }
    return Math.min(5000 * 2 ** failures.http++, 320_000);
  }
}
