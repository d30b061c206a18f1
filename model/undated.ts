/** A log that has only offsets is stored as if its video began in 1970. So a time before this is an offset. */
export const UNDATED_BEFORE = 10_000_000_000;

/** Whether a time, in epoch milliseconds or ISO 8601, is only a place in a video. */
export function isUndated(time: number | string): boolean {
  return new Date(time).getTime() < UNDATED_BEFORE;
}
