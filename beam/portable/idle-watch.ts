/** A runner starts its workers before it starts reading, and takes a while to recover from a failure. */
const START_MILLISECONDS = 30_000;

/** Aborts its signal once no worker has had a bundle for `limit` milliseconds. Without a limit, never. */
export class IdleWatch extends AbortController {
  private readonly busy = new Set<object>();
  private startsBy = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly limit: number | undefined) {
    super();
  }

  /** Returns what a new worker calls as it becomes busy or idle. */
  addWorker(): (isBusy: boolean) => void {
    const worker = {};
    this.expectStart();
    return (isBusy) => {
      if (isBusy) this.busy.add(worker);
      else this.busy.delete(worker);
      this.restart();
    };
  }

  /** Allows time to start reading. A bundle does not end it, since a restored job's first ones hold old data. */
  expectStart(): void {
    this.startsBy = Date.now() + START_MILLISECONDS;
    this.restart();
  }

  private restart(): void {
    clearTimeout(this.timer);
    if (this.limit === undefined || this.busy.size > 0) return;
    const delay = Math.min(this.limit + Math.max(0, this.startsBy - Date.now()), 2 ** 31 - 1);
    this.timer = setTimeout(() => this.abort(), delay).unref();
  }
}
