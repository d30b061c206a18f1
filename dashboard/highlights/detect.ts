/** Chat is counted in slots of this length, aligned to the epoch. */
export const SLOT_MS = 10_000;

/** A silence this long ends a stretch of chat. */
export const BREAK_MS = 30 * 60_000;

/** Fewer people than this are no eruption, however quiet the channel. */
const MIN_USERS = 5;

// In slots: the baseline on each side, the least of it that will do, and the distance kept from the burst.
const BASELINE = 30;
const LEAST_BASELINE = 6;
const SKIP_BEFORE = 2;
const SKIP_AFTER = 7;
const LONGEST = 18;

/** How far around a range chat must be read, for its edges to be judged like its middle. */
export const CONTEXT_MS = (BASELINE + SKIP_AFTER + LONGEST) * SLOT_MS;

const MIN_SCORE = 4;

/** A silence in which this many people would have spoken was a gap in the record. */
const MISSED_USERS = 12;

/** How many different people spoke in each slot. Slots rise, and silent ones may be left out. */
export interface Series {
  slots: number[];
  users: number[];
}

export interface Burst {
  /** Epoch milliseconds. */
  start: number;
  end: number;
  /** People in a slot, at the height of the burst and usually. */
  peak: number;
  baseline: number;
  /** How far it stands above the baseline, in standard deviations. */
  score: number;
}

interface Usual {
  level: number;
  /** The standard deviation of the mean of two slots. */
  noise: number;
}

/** The level and noise of some slots, which another burst among them barely moves. */
function usualOf(users: number[]): Usual {
  const sorted = Int32Array.from(users).sort();
  const quantile = (share: number): number => sorted[Math.floor(share * (sorted.length - 1))];
  const ceiling = quantile(0.7) + 1 + Math.sqrt(quantile(0.7));
  const level = sorted.reduce((sum, count) => sum + Math.min(count, ceiling), 0) / sorted.length;
  // People arrive at random, a crowd drifts by a share of its size, and some chats swing more than that.
  const least = Math.sqrt((level + 0.5) / 2 + (0.15 * level) ** 2);
  return { level, noise: Math.max(least, (quantile(0.5) - quantile(0.16)) * 0.7) };
}

/** Splits at breaks, and writes out the silent slots, except where a busy chat plainly went unheard. */
function* stretchesOf({ slots, users }: Series): Generator<Series> {
  let stretch: Series = { slots: [], users: [] };
  for (const [at, slot] of slots.entries()) {
    const silent = at === 0 ? 0 : slot - slots[at - 1] - 1;
    if (silent * SLOT_MS >= BREAK_MS) {
      yield stretch;
      stretch = { slots: [], users: [] };
    } else if (silent > 0 && !isGap(stretch.users, silent)) {
      for (let left = Math.min(silent, BASELINE + SKIP_AFTER); left > 0; left--) {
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
  if (silent < 2 || before.length < LEAST_BASELINE) return false;
  // That is, whether the median slot's people would have added up to so many.
  const recent = before.slice(-BASELINE);
  return recent.filter((count) => count * silent >= MISSED_USERS).length * 2 > recent.length;
}

/** The burst whose height is the two slots from `at`, if they make one. */
function burstAt({ slots, users }: Series, at: number): Burst | undefined {
  const height = (users[at] + users[at + 1]) / 2;
  const isOutOf = ({ level, noise }: Usual): boolean => height >= level + noise * MIN_SCORE;
  const before = usualOf(users.slice(Math.max(0, at - SKIP_BEFORE - BASELINE), at - SKIP_BEFORE));
  if (!isOutOf(before)) return undefined;

  // A rise that stays is a stream's start or a raid. The newest chat has nothing after it yet.
  const later = users.slice(at + SKIP_AFTER, at + SKIP_AFTER + BASELINE);
  const after = later.length >= LEAST_BASELINE ? usualOf(later) : before;
  if (after.level > 3 * before.level + 1) return undefined;
  const usual = after.level > before.level ? after : before;
  if (!isOutOf(usual)) return undefined;

  const edge = usual.level + (height - usual.level) * 0.3;
  const belongs = (index: number): boolean =>
    users[index] > edge && Math.abs(slots[index] - slots[at]) === Math.abs(index - at);
  let first = users[at] >= users[at + 1] || slots[at + 1] > slots[at] + 1 ? at : at + 1;
  let last = first;
  while (last - first < LONGEST / 2 && belongs(first - 1)) first--;
  while (last - first < LONGEST - 1 && belongs(last + 1)) last++;
  return {
    start: slots[first] * SLOT_MS,
    end: (slots[last] + 1) * SLOT_MS,
    peak: Math.max(...users.slice(first, last + 1)),
    baseline: usual.level,
    score: (height - usual.level) / usual.noise,
  };
}

/** Whether the two slots from `at` are busy enough to matter, and the busiest pair around. */
function isCrest(users: number[], at: number): boolean {
  const pair = users[at] + users[at + 1];
  if (pair < MIN_USERS) return false;
  for (let other = at - 2; other <= at + 2; other++) {
    if (users[other] + users[other + 1] > pair) return false;
  }
  return true;
}

/** The times when many more people spoke than in the five minutes before, and after. They never overlap. */
export function detectBursts(series: Series): Burst[] {
  const bursts: Burst[] = [];
  for (const stretch of stretchesOf(series)) {
    for (let at = LEAST_BASELINE + SKIP_BEFORE; at < stretch.users.length - 1; at++) {
      const burst = isCrest(stretch.users, at) && burstAt(stretch, at);
      if (!burst) continue;
      let merged = burst;
      while (bursts.length > 0 && merged.start <= bursts.at(-1)!.end + SLOT_MS) {
        merged = merge(bursts.pop()!, merged);
      }
      bursts.push(merged);
    }
  }
  return bursts;
}

function merge(a: Burst, b: Burst): Burst {
  const stronger = a.score >= b.score ? a : b;
  return { ...stronger, start: Math.min(a.start, b.start), end: Math.max(a.end, b.end) };
}

/** Slots cannot tell a few people who keep talking from many who each speak once, but the whole burst's count can. */
export function isCrowd({ start, end, baseline }: Burst, users: number): boolean {
  const passersBy = Math.min(Math.round((baseline * (end - start)) / SLOT_MS), MIN_USERS);
  return users >= MIN_USERS + passersBy;
}
