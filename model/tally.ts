/** A count of one thing in one channel and window. */
export interface Tally {
  /** The name of the `tally` transform that counted it. */
  name: string;
  /** `messages`, `emotes`, `phrases`, `sentiment`, or a field named in the `by` option. */
  metric: string;
  channel: string | null;
  /** The emote, phrase, sentiment label or field value. Empty for `messages`. */
  item: string;
  /** Epoch milliseconds. */
  windowStart: number;
  windowEnd: number;
  count: number;
  /** The sum of the sentiment scores for the metric `sentiment`, and otherwise zero. */
  scoreSum: number;
}

/** Scores are summed as whole millionths, so that a sum does not depend on its order. */
export const SCORE_SCALE = 1_000_000;

export function tallyKey(tally: Tally): string {
  return JSON.stringify([
    tally.name,
    tally.metric,
    tally.channel,
    tally.item,
    tally.windowStart,
    tally.windowEnd,
  ]);
}

/** The sum of two tallies that have the same key. */
export function addTallies(a: Tally, b: Pick<Tally, 'count' | 'scoreSum'>): Tally {
  const millionths = Math.round(a.scoreSum * SCORE_SCALE) + Math.round(b.scoreSum * SCORE_SCALE);
  return { ...a, count: a.count + b.count, scoreSum: millionths / SCORE_SCALE };
}
