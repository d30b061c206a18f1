import type { Billing, DayStamps } from '../../clients/sql.js';

const DAY = 86_400_000;

/** The part of the budget that may go to finding which days hold newly erased messages. */
const ERASURE_SHARE = 1 / 4;

/** Tells which days' messages may have changed between one look at a store and the next. */
export class Changes {
  private last?: { at: number; writes: DayStamps; erasures: DayStamps };
  private erasuresDueAt = 0;

  constructor(
    private readonly billing: Billing,
    private readonly budget: number,
  ) {}

  /** The days' starts in epoch milliseconds, or nothing if any day may have changed. */
  async look(): Promise<number[] | undefined> {
    const { last } = this;
    const at = Date.now();
    const writes = await this.billing.writeStamps();
    const erasures = last && at < this.erasuresDueAt ? last.erasures : await this.findErasures();
    this.last = { at, writes, erasures };
    if (!last) return undefined;
    const changed = [...differing(last.writes, writes), ...differing(last.erasures, erasures)];
    if (changed.includes('*')) return undefined;
    // The stamps do not show freshly streamed rows, which nearly all belong to the present day.
    return [...changed.map(Date.parse), ...[last.at, at].map((time) => time - (time % DAY))];
  }

  private async findErasures(): Promise<DayStamps> {
    const before = this.billing.bytesBilled();
    const stamps = await this.billing.erasureStamps();
    const billed = this.billing.bytesBilled() - before;
    this.erasuresDueAt = Date.now() + (billed / (this.budget * ERASURE_SHARE)) * DAY;
    return stamps;
  }
}

function differing(before: DayStamps, after: DayStamps): string[] {
  return [...before.keys(), ...after.keys()].filter((day) => before.get(day) !== after.get(day));
}
