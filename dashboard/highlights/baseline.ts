// A chat's series of speakers, and its usual level at each time.

/** Chat is counted in slots of this length, aligned to the epoch. */
export const SLOT_MS = 10_000;

/** A silence this long ends a stretch of chat. */
export const BREAK_MS = 30 * 60_000;

/** The baseline is taken from this many slots on each side, so a burst of up to half as many barely moves it. */
export const BASELINE_SLOTS = 72;

/** Fewer slots than this give no baseline. */
export const FEWEST_SLOTS = 6;

/** The baseline is worked out once for this many slots. */
const STRIDE = 3;

/** A silence in which this many people would have spoken was a gap in the record. */
const MISSED_USERS = 12;
const SLOTS_BEFORE_GAP = 30;

/** How many different people spoke in each slot. Slots rise, and silent ones may be left out. */
export interface Series {
  slots: number[];
  users: number[];
}

export interface Baseline {
  /** People in a slot. */
  level: number;
  /** The standard deviation of one slot, from the slots below the median, which no burst touches. */
  spread: number;
}

/** A winsorised mean: as robust as the median, and finer where most slots hold nobody or one. */
export function baselineOf(users: number[]): Baseline {
  const sorted = Int32Array.from(users).sort();
  const quantile = (share: number): number => sorted[Math.round(share * (sorted.length - 1))];
  const median = quantile(0.5);
  const reach = 1 + Math.sqrt(median);
  const sum = sorted.reduce((total, count) => total + Math.max(-reach, Math.min(count - median, reach)), 0);
  return { level: median + sum / sorted.length, spread: median - quantile(0.16) };
}

/** Each slot's baseline, from a window centred on it. Such a window follows a lasting step without delay. */
export function rollingBaseline({ slots, users }: Series): Baseline[] {
  let current: Baseline | undefined;
  return slots.map((slot, at) => {
    // Steps fall on the clock, so that the result does not depend on where the series begins.
    if (current && slot % STRIDE !== 0 && slot === slots[at - 1] + 1) return current;
    return (current = baselineOf(
      users.slice(Math.max(0, at - BASELINE_SLOTS), at + STRIDE + BASELINE_SLOTS),
    ));
  });
}

/** Splits at breaks, and writes out the silent slots, except where a busy chat plainly went unheard. */
export function* stretchesOf({ slots, users }: Series): Generator<Series> {
  let stretch: Series = { slots: [], users: [] };
  for (const [at, slot] of slots.entries()) {
    const silent = at === 0 ? 0 : slot - slots[at - 1] - 1;
    if (silent * SLOT_MS >= BREAK_MS) {
      yield stretch;
      stretch = { slots: [], users: [] };
    } else if (silent > 0 && !isGap(stretch.users, silent)) {
      for (let left = Math.min(silent, BASELINE_SLOTS); left > 0; left--) {
        stretch.slots.push(slot - left);
        stretch.users.push(0);
      }
    }
    stretch.slots.push(slot);
    stretch.users.push(users[at]);
  }
  yield stretch;
}

function isGap(before: number[], silent: number): boolean {
  if (silent < 2 || before.length < FEWEST_SLOTS) return false;
  // That is, whether the median slot's people would have added up to so many.
  const recent = before.slice(-SLOTS_BEFORE_GAP);
  return recent.filter((count) => count * silent >= MISSED_USERS).length * 2 > recent.length;
}
