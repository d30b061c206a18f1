// A queue's watermark follows the time of publishing or reading, so by it every replayed message would be late.
// Users' windows close by this one instead, which follows the messages' own times.

/** How many times the watermark is read in each span of the lateness. */
const TICKS = 8;

export interface Watermark {
  /** The newest event time so far, and what it was at the last tick. In epoch milliseconds, as are the rest. */
  newest: number;
  newestAtTick: number;
  /** The watermark at each of the latest ticks, oldest first. */
  readings: number[];
}

export const NO_WATERMARK: Watermark = { newest: -Infinity, newestAtTick: -Infinity, readings: [] };

export function tickInterval(lateness: number): number {
  return Math.ceil(lateness / TICKS);
}

/** Notes an event time. One in the future counts as the present, or it would close windows that are still open. */
export function observe(watermark: Watermark, time: number, now: number): Watermark {
  return { ...watermark, newest: Math.max(watermark.newest, Math.min(time, now)) };
}

/**
 * The watermark one tick later. It is the newest event time, and moves on with the clock while none is newer.
 * Ticks measure that, so the time for which a job was stopped or stalled does not count.
 */
export function tick(
  { newest, newestAtTick, readings }: Watermark,
  lateness: number,
  now: number,
): Watermark {
  const last = readings.at(-1) ?? newest;
  const reading = Math.max(
    last,
    newest > newestAtTick ? newest : Math.min(last + tickInterval(lateness), now),
  );
  return { newest, newestAtTick: newest, readings: [...readings.slice(-TICKS), reading] };
}

/**
 * Windows that end by this time are closed. The watermark is `lateness` past them, and reached them at least
 * that long ago: a replay covers hours in seconds, and its partitions are not read in step.
 */
export function closedUntil({ readings }: Watermark, lateness: number): number {
  return readings.length > TICKS ? Math.min(readings[0], readings[TICKS] - lateness) : -Infinity;
}
