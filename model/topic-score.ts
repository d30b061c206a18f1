import type { SentimentLabel } from './message.js';

/**
 * A topic and its sentiment in one string, such as `pos +0.5000 Disaster`. The fixed widths let every SQL
 * dialect take it apart, which not all of them could do with a list of records.
 */
export function topicScore(topic: string, scored?: { score: number; label: SentimentLabel }): string {
  if (!scored) return `--- ------- ${topic}`;
  return `${scored.label.slice(0, 3)} ${scored.score < 0 ? '-' : '+'}${Math.abs(scored.score).toFixed(4)} ${topic}`;
}

/** Whether an item is as `topicScore` writes it. The stores' SQL fails on a score that is no number. */
export function isTopicScore(item: string): boolean {
  return /^(--- -------|(neg|neu|pos) [+-](0\.\d{4}|1\.0000)) /.test(item);
}

/** The parts of a `topicScore`, as SQL. */
export const TOPIC_SCORE = {
  topic: (item: string): string => `SUBSTR(${item}, 13)`,
  hasLabel: (item: string, label: string): string => `SUBSTR(${item}, 1, 3) = '${label.slice(0, 3)}'`,
  label: (item: string): string =>
    `CASE SUBSTR(${item}, 1, 3) WHEN 'neg' THEN 'negative' WHEN 'neu' THEN 'neutral' WHEN 'pos' THEN 'positive' END`,
  score: (item: string, float: string): string =>
    `CAST(NULLIF(SUBSTR(${item}, 5, 7), '-------') AS ${float})`,
};
