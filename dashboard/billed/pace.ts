const MINUTE = 60_000;
const DAY = 86_400_000;

/** The wait doubles with each such part of a day's budget that is overspent. */
const DOUBLING = 1 / 12;

/**
 * Spaces refreshes so that they bill about `budget` bytes a day. It is a leaky bucket: billed bytes fill it, and
 * it drains at the budget's rate. The wait is a minute while it is empty, and grows as it fills, so a costly
 * first page slows refreshes down and does not stop them.
 */
export class Pace {
  private level = 0;
  private billed = 0;
  private drainedAt: number;

  constructor(
    private readonly budget: number,
    public refreshedAt: number,
  ) {
    this.drainedAt = refreshedAt;
  }

  /** Whether to refresh now, given all bytes billed so far. A yes starts the next wait. */
  isDue(billed: number, now: number): boolean {
    const drained = (Math.max(0, now - this.drainedAt) * this.budget) / DAY;
    this.level = Math.max(0, this.level + billed - this.billed - drained);
    [this.billed, this.drainedAt] = [billed, now];
    if (now - this.refreshedAt < MINUTE * 2 ** (this.level / (this.budget * DOUBLING))) return false;
    this.refreshedAt = now;
    return true;
  }
}
