/**
 * Tells which of a batch's dropped messages are still to be reported. Each branch of a graph drops the same copies
 * for itself, and the summary must count a record once, so a key counts as often as any one branch has dropped it.
 */
export class Drops {
  private readonly byOrigin = new Map<string, Map<number | string, number>>();
  private reported = new Map<number | string, number>();
  private readonly inTurn = new Map<number | string, number>();

  /** Begins the turn of a `dedup`, or of the writes. `origin` names the reads that its messages come from. */
  beginTurn(origin: string): void {
    if (!this.byOrigin.has(origin)) this.byOrigin.set(origin, new Map());
    this.reported = this.byOrigin.get(origin)!;
    this.inTurn.clear();
  }

  /** Notes a drop, and says whether no earlier turn has reported it. */
  isNews(key: number | string): boolean {
    const count = (this.inTurn.get(key) ?? 0) + 1;
    this.inTurn.set(key, count);
    if (count <= (this.reported.get(key) ?? 0)) return false;
    this.reported.set(key, count);
    return true;
  }
}
