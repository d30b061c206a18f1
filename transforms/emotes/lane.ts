import { ChatbeamError } from '../../model/errors.js';

/** Times are in milliseconds. */
export interface LaneOptions {
  /** A lookup that takes longer shows that the provider is too slow to wait for. */
  patience: number;
  /** How long a provider that is down is left alone. */
  rest: number;
  /** Hears of the first failure since all was well. */
  onTrouble(problem: unknown): void;
  /** Called when `isAwaited` may have changed. */
  onChange(): void;
}

type Lookup = () => Promise<void>;

const WIDTH = 8;
/** Server errors for this many different lookups, with no success between, mean that a provider is down. */
const ERRORS_WHEN_DOWN = 3;

/** Runs one provider's lookups, a few at a time, and leaves the provider alone while it is down. */
export class Lane {
  /** Lookups that messages are waiting for go first. */
  private readonly urgent = new Map<string, Lookup>();
  private readonly routine = new Map<string, Lookup>();
  private readonly retries = new Map<string, Lookup>();
  /** Whether each is urgent. */
  private readonly running = new Map<string, boolean>();
  private readonly troubled = new Set<string>();
  private readonly errorsInARow = new Set<string>();
  private retryTimer: NodeJS.Timeout | undefined;
  /** Until a provider has answered, it gets one lookup at a time: with no network, that is all it costs. */
  private state: 'untried' | 'up' | 'down' | 'retrying' | 'closed' = 'untried';
  private isSlow = false;

  constructor(private readonly options: LaneOptions) {}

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
    const width = { untried: 1, up: WIDTH, down: 0, retrying: 1, closed: 0 }[this.state];
    for (const queue of [this.urgent, this.routine]) {
      for (const [key, lookup] of queue) {
        if (this.running.size >= width) return;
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
        if (this.running.get(key)) this.noteTrouble(key, 'it is slow to answer');
        this.options.onChange();
      });
    }, this.options.patience);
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
    this.troubled.delete(key);
  }

  private fail(key: string, lookup: Lookup, error: unknown): void {
    this.noteTrouble(key, error);
    const { status } = error as { status?: number };
    const isGeneral = status === undefined || status === 429;
    if (!isGeneral && status < 500) {
      // The fault is this answer's own, and the next refresh is soon enough to look again.
      this.state = 'up';
      return;
    }
    this.retries.set(key, lookup);
    if (isGeneral || this.errorsInARow.add(key).size >= ERRORS_WHEN_DOWN) this.state = 'down';
    // Wrong credentials stay wrong.
    if (error instanceof ChatbeamError) this.close();
    else this.retryTimer ??= setTimeout(() => this.retry(), this.options.rest).unref();
  }

  private retry(): void {
    this.retryTimer = undefined;
    if (this.state === 'down') this.state = 'retrying';
    for (const [key, lookup] of [...this.retries]) this.add(key, lookup, false);
    this.startMore();
  }

  private noteTrouble(key: string, problem: unknown): void {
    if (this.troubled.size === 0) this.options.onTrouble(problem);
    this.troubled.add(key);
  }
}
