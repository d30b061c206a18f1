import { setTimeout as delay } from 'node:timers/promises';
import { ChatbeamError } from './errors.js';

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

export interface RetryOptions {
  /** The pauses between attempts: a `Backoff`, or a fixed number of milliseconds. Default: `new Backoff()`. */
  backoff?: Pick<Backoff, 'next'> | number;
  /** The most attempts to make, the first included. Default: no limit. */
  attempts?: number;
  /** A failure this many milliseconds after the start is final. Default: no limit. */
  timeout?: number;
  /** Cuts a pause short. The call is then made a last time, since any failure after the abort is final. */
  signal?: AbortSignal;
  /** Which errors another attempt may fix. Default: all but a `ChatbeamError`. */
  retryIf?(error: unknown): boolean;
  /** Called before each pause, with the error and the number (from 1) of the attempt that failed. */
  onRetry?(error: unknown, attempt: number): void;
}

/** Makes `call` until it succeeds. A final failure is thrown unchanged. */
export async function retry<Result>(
  call: (attempt: number) => Promise<Result>,
  options: RetryOptions = {},
): Promise<Result> {
  const { backoff = new Backoff(), attempts = Infinity, timeout = Infinity, signal } = options;
  const { retryIf = (error) => !(error instanceof ChatbeamError), onRetry } = options;
  const deadline = performance.now() + timeout;
  for (let attempt = 1; ; attempt++) {
    try {
      return await call(attempt);
    } catch (error) {
      const isLast = attempt >= attempts || performance.now() >= deadline || signal?.aborted;
      if (isLast || !retryIf(error)) throw error;
      onRetry?.(error, attempt);
    }
    await sleep(typeof backoff === 'number' ? backoff : backoff.next(), signal);
  }
}

/** A longer Retry-After is cut to this. */
const LONGEST_RETRY_AFTER = 3_600_000;

/** The milliseconds of a Retry-After, which gives seconds or a date. */
export function parseRetryAfter(retryAfter: string): number {
  const pause = /^[\d.]+$/.test(retryAfter) ? Number(retryAfter) * 1000 : Date.parse(retryAfter) - Date.now();
  return Math.min(pause || 0, LONGEST_RETRY_AFTER);
}
