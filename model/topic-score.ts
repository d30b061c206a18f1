import type { Range } from './columns.js';

/**
 * A topic and its sentiment in one string, such as `pos +0.5000 Disaster`. The fixed widths let every SQL
 * dialect take it apart, which not all of them could do with a list of records.
 */
export function topicScore(topic: string, scored?: { score: number; label: string }): string {
  if (!scored) return `--- ------- ${topic}`;
  return `${scored.label.slice(0, 3)} ${scored.score < 0 ? '-' : '+'}${Math.abs(scored.score).toFixed(4)} ${topic}`;
}

/** The topic of a `topicScore`. */
export const topicOf = (score: string): string => score.slice(topicScore('').length);

type Scored = { topicScores?: readonly string[] };

/** The scores of `fresh`, with those of `old` for the topics that could not be scored this time. */
export function keepScores(old: Scored, { topicScores = [] }: Scored): string[] {
  return topicScores.map((score) => {
    const topic = topicOf(score);
    return (score === topicScore(topic) && old.topicScores?.find((each) => topicOf(each) === topic)) || score;
  });
}

const PREFIX = /^(--- -------|(neg|neu|pos) [+-](0\.\d{4}|1\.0000)) /;

/** The stores' SQL fails on an item whose score is no number. */
export const TOPIC_SCORES: Range<string[]> = (items) =>
  items.every((item) => PREFIX.test(item)) ? undefined : 'as topics() writes them';

/** The parts of a `topicScore`, as SQL. */
export const TOPIC_SCORE = {
  topic: (item: string): string => `SUBSTR(${item}, 13)`,
  hasLabel: (item: string, label: string): string => `SUBSTR(${item}, 1, 3) = '${label.slice(0, 3)}'`,
  label: (item: string): string =>
    `CASE SUBSTR(${item}, 1, 3) WHEN 'neg' THEN 'negative' WHEN 'neu' THEN 'neutral' WHEN 'pos' THEN 'positive' END`,
  score: (item: string, float: string): string =>
    `CAST(NULLIF(SUBSTR(${item}, 5, 7), '-------') AS ${float})`,
};
