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

  /** Registers a worker, and returns the callback by which it reports being busy or idle. */
  addWorker(): (isBusy: boolean) => void {
    const worker = {};
    this.expectStart();
    return (isBusy) => {
      if (isBusy) this.busy.add(worker);
      else this.busy.delete(worker);
      this.restart();
    };
  }

  /**
   * Starts a grace period for the job to begin reading. A bundle does not end the period, since a restored
   * job's first bundles hold old data.
   */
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
