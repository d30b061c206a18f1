// The statistics that the dashboard sums: those of the views, and two of its own.
import { SENTIMENT_STATS, STATISTICS, type Statistic } from '../model/views.js';

const HASHTAGS: Statistic = {
  name: 'hashtag_stats',
  keys: ['channel', 'hashtag'],
  each: { list: 'hashtags', as: 'hashtag' },
  sums: () => ({ occurrences: '1' }),
  worthCounting: false,
};

/** Sentiment's sums and, as `said`, all messages: one scan where no counters can answer. */
export const ACTIVITY: Statistic = {
  name: 'activity',
  keys: ['channel'],
  sums: (dialect) => ({
    ...SENTIMENT_STATS.sums(dialect),
    messages: 'CASE WHEN m.sentiment IS NULL THEN 0 ELSE 1 END',
    said: '1',
  }),
  worthCounting: false,
};

/** Bluesky's posts name their author by a DID alone. */
export const DID = `CASE WHEN m.user_id LIKE 'did:%' THEN m.user_id END`;

/** The name under which a message's author counts as a chatter. */
export const CHATTER = `COALESCE(m.username, ${DID})`;

export function statisticNamed(name: string): Statistic {
  return [...STATISTICS, HASHTAGS, ACTIVITY].find((each) => each.name === name)!;
}
