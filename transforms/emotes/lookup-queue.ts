import { ChatbeamError } from '../../model/errors.js';

/** Times are in milliseconds. */
export interface LookupQueueOptions {
  /** After a lookup takes longer than this, batches stop waiting for the provider. */
  slowAfter: number;
  /** How long a provider that is down is left alone. */
  rest: number;
  /** Called at the first failure, and not again until the failed lookups have succeeded. */
  onFailure(problem: unknown): void;
  /** Called when `isAwaited` may have changed. */
  onChange(): void;
}

type Lookup = () => Promise<void>;

const CONCURRENCY = 8;
/** Server errors for this many different lookups, with no success between, mean that a provider is down. */
const ERRORS_WHEN_DOWN = 3;

/** Runs one provider's lookups, a few at a time, and leaves the provider alone while it is down. */
export class LookupQueue {
  /** Lookups that messages are waiting for go first. */
  private readonly urgent = new Map<string, Lookup>();
  private readonly routine = new Map<string, Lookup>();
  private readonly retries = new Map<string, Lookup>();
  /** The keys of the lookups in flight, and whether each is urgent. */
  private readonly running = new Map<string, boolean>();
  private readonly failingKeys = new Set<string>();
  private readonly errorsInARow = new Set<string>();
  private retryTimer: NodeJS.Timeout | undefined;
  /**
   * Until a provider has answered, it gets one lookup at a time, so a machine with no network makes few
   * attempts.
   */
  private state: 'untried' | 'up' | 'down' | 'retrying' | 'closed' = 'untried';
  private isSlow = false;

  constructor(private readonly options: LookupQueueOptions) {}

  /** Whether an urgent lookup is unfinished, and likely to finish soon. */
  get isAwaited(): boolean {
    if (this.isSlow || (this.state !== 'untried' && this.state !== 'up')) return false;
    return this.urgent.size > 0 || [...this.running.values()].includes(true);
  }

  /** Adds a lookup, unless one with its key is already to come. */
  add(key: string, lookup: Lookup, isUrgent: boolean): void {
    if (this.running.has(key) || this.urgent.has(key) || this.routine.has(key)) return;
    this.retries.delete(key);
    (isUrgent ? this.urgent : this.routine).set(key, lookup);
    this.startMore();
  }

  close(): void {
    this.state = 'closed';
    clearTimeout(this.retryTimer);
    this.options.onChange();
  }

  private startMore(): void {
    const concurrency = { untried: 1, up: CONCURRENCY, down: 0, retrying: 1, closed: 0 }[this.state];
    for (const queue of [this.urgent, this.routine]) {
      for (const [key, lookup] of queue) {
        if (this.running.size >= concurrency) return;
        queue.delete(key);
        this.running.set(key, queue === this.urgent);
        void this.run(key, lookup);
      }
    }
  }

  private async run(key: string, lookup: Lookup): Promise<void> {
    let isLate = false;
    const timer = setTimeout(() => {
      // After the process itself has stalled, timers fire before the sockets are read.
      setImmediate(() => {
        if (!this.running.has(key) || this.state === 'closed') return;
        isLate = this.isSlow = true;
        if (this.running.get(key)) this.noteFailure(key, 'it is slow to answer');
        this.options.onChange();
      });
    }, this.options.slowAfter);
    try {
      await lookup();
      if (this.state !== 'closed') this.succeed(key, isLate);
    } catch (error) {
      if (this.state !== 'closed') this.fail(key, lookup, error);
    }
    clearTimeout(timer);
    this.running.delete(key);
    this.startMore();
    this.options.onChange();
  }

  private succeed(key: string, isLate: boolean): void {
    this.state = 'up';
    this.errorsInARow.clear();
    if (isLate) return;
    this.isSlow = false;
    this.failingKeys.delete(key);
  }

  private fail(key: string, lookup: Lookup, error: unknown): void {
    this.noteFailure(key, error);
    const { status } = error as { status?: number };
    const isGeneral = status === undefined || status === 429;
    if (!isGeneral && status < 500) {
      // A 4xx concerns only this lookup, so the provider is up. The next refresh repeats the lookup.
      this.state = 'up';
      return;
    }
    this.retries.set(key, lookup);
    if (isGeneral || this.errorsInARow.add(key).size >= ERRORS_WHEN_DOWN) this.state = 'down';
    // A `ChatbeamError` means bad credentials, which a retry cannot fix.
    if (error instanceof ChatbeamError) this.close();
    else this.retryTimer ??= setTimeout(() => this.retry(), this.options.rest).unref();
  }

  private retry(): void {
    this.retryTimer = undefined;
    if (this.state === 'down') this.state = 'retrying';
    for (const [key, lookup] of [...this.retries]) this.add(key, lookup, false);
    this.startMore();
  }

  private noteFailure(key: string, problem: unknown): void {
    if (this.failingKeys.size === 0) this.options.onFailure(problem);
    this.failingKeys.add(key);
  }
}
