import { setTimeout as delay } from 'node:timers/promises';

/** Waits, and returns early without an error when `signal` aborts. */
export async function sleep(milliseconds: number, signal?: AbortSignal): Promise<void> {
  try {
    await delay(milliseconds, undefined, { signal });
  } catch (error) {
    if (!signal?.aborted) throw error;
  }
}

/** Pauses that double from `first` to `longest` milliseconds, with jitter so that clients spread out. */
export class Backoff {
  private failures = 0;

  constructor(
    private readonly first = 250,
    private readonly longest = 30_000,
  ) {}

  /** The next pause, in milliseconds. */
  next(): number {
    const pause = this.first * 2 ** Math.min(this.failures++, 30);
    return Math.min(this.longest, pause) * (1 + Math.random() / 4);
  }

  wait(signal?: AbortSignal): Promise<void> {
    return sleep(this.next(), signal);
  }

  /** Call after a success. */
  reset(): void {
    this.failures = 0;
  }
}
