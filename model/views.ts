import { countedSql } from './counted.js';
import { columnName } from './columns.js';
import { DETAIL_NAMES, detailSql } from './details.js';
import type { Dialect } from './dialect.js';
import { streamStatsSql } from './streams.js';
import { ALERTS, STREAMS, type Layout } from './tables.js';
import { SCORE_SCALE } from './tally.js';
import { TOPIC_SCORE } from './topic-score.js';

export type { Dialect };

export interface View {
  name: string;
  sql: string;
}

/** A statistics view: sums over the counted messages, by some keys and a window. */
export interface Statistic {
  name: string;
  /** The columns to group by, besides the window. */
  keys: readonly string[];
  /** A list column of `messages`, each item of which counts, and the key that holds the item. */
  each?: { list: string; as: string };
  /** SQL for those keys that are neither a column of `messages` nor the item itself. */
  derived?: Record<string, string>;
  /** A window of its own, whatever the layout's. */
  seconds?: number;
  /** A column without which a message does not count. */
  requires?: string;
  /** Whole numbers to sum, as SQL over a message `m`. Sums of sums are right, so a store may keep counters. */
  sums(dialect: Dialect): Record<string, string>;
  /** The view's columns after the keys, from the totals of `sums`. The totals themselves by default. */
  present?(total: (sum: string) => string, dialect: Dialect): Record<string, string>;
  /** False where there are about as many groups as messages, so that counters would save nothing. */
  worthCounting: boolean;
}

const EACH_EMOTE = { list: 'emotes', as: 'emote' };
const LABELS = ['negative', 'neutral', 'positive'];

function wholeScore(score: string, dialect: Dialect): string {
  // Stores disagree on how ROUND treats halves.
  return `CAST(FLOOR(${score} * ${SCORE_SCALE} + 0.5) AS ${dialect.type('integer')})`;
}

/** As AVG, whose last digits would depend on the order in which a store reads its rows. */
export function meanScore(score: string, dialect: Dialect): string {
  const sum = `CAST(SUM(${wholeScore(score, dialect)}) AS ${dialect.type('float')})`;
  return `${sum} / NULLIF(COUNT(${score}), 0) / ${SCORE_SCALE}`;
}

export const SENTIMENT_STATS: Statistic = {
  name: 'sentiment_stats',
  keys: ['channel'],
  requires: 'sentiment',
  worthCounting: true,
  sums: (dialect) => ({
    messages: '1',
    score: wholeScore('m.sentiment', dialect),
    ...Object.fromEntries(
      LABELS.map((label) => [label, `CASE WHEN m.sentiment_label = '${label}' THEN 1 ELSE 0 END`]),
    ),
  }),
  present(total, dialect) {
    const score = `CAST(${total('score')} AS ${dialect.type('float')})`;
    return {
      messages: total('messages'),
      score_sum: `${score} / ${SCORE_SCALE}`,
      score_avg: `${score} / ${total('messages')} / ${SCORE_SCALE}`,
      ...Object.fromEntries(LABELS.map((label) => [label, total(label)])),
    };
  },
};

/** The sizes of audience that topic counters tell apart. A message with no follower count is in none. */
const FOLLOWER_BANDS = {
  to_500: 'm.followers <= 500',
  to_5000: 'm.followers > 500 AND m.followers <= 5000',
  above_5000: 'm.followers > 5000',
};

function topicCounters(name: string, seconds: number): Statistic {
  const bands = [['', 'TRUE'], ...Object.entries(FOLLOWER_BANDS).map(([band, sql]) => [`_${band}`, sql])];
  const kinds = [
    ['messages', 'TRUE'],
    ...LABELS.map((label) => [label, TOPIC_SCORE.hasLabel('topic_score', label)]),
  ];
  const sums = bands.flatMap(([band, inBand]) =>
    kinds.map(([kind, ofKind]) => [kind + band, `CASE WHEN ${inBand} AND ${ofKind} THEN 1 ELSE 0 END`]),
  );
  return {
    name,
    seconds,
    keys: ['topic'],
    each: { list: 'topic_scores', as: 'topic_score' },
    derived: { topic: TOPIC_SCORE.topic('topic_score') },
    sums: () => Object.fromEntries(sums) as Record<string, string>,
    worthCounting: true,
  };
}

export const STATISTICS: readonly Statistic[] = [
  { name: 'channel_stats', keys: ['channel'], sums: () => ({ messages: '1' }), worthCounting: true },
  {
    name: 'emote_stats',
    keys: ['channel', 'emote'],
    each: EACH_EMOTE,
    sums: () => ({ occurrences: '1' }),
    worthCounting: true,
  },
  {
    name: 'user_stats',
    keys: ['channel', 'username'],
    sums: () => ({ messages: '1' }),
    worthCounting: false,
  },
  {
    name: 'user_emote_stats',
    keys: ['channel', 'username', 'emote'],
    each: EACH_EMOTE,
    sums: () => ({ occurrences: '1' }),
    worthCounting: false,
  },
  {
    name: 'phrase_stats',
    keys: ['channel', 'phrase_name'],
    each: { list: 'phrases', as: 'phrase_name' },
    sums: () => ({ matches: '1' }),
    worthCounting: true,
  },
  SENTIMENT_STATS,
  topicCounters('topic_minute_counters', 60),
  topicCounters('topic_hourly_counters', 3600),
];

/** The statistics that a store with counters keeps them for. */
export const WITH_COUNTERS = STATISTICS.filter(({ worthCounting }) => worthCounting);

/** The table of a statistic's partial sums: its keys, `window_start`, `day` and sums, in any store with counters. */
export function counterTable({ name }: Pick<Statistic, 'name'>): string {
  return `${name}_counters`;
}

/**
 * What each message in `messages` adds to a statistic: its keys, `window_start`, `day` and sums.
 * `messages` is a relation with the columns of the view of that name.
 */
export function contributions(
  statistic: Statistic,
  messages: string,
  windowSeconds: number,
  dialect: Dialect,
): string {
  const { keys, each, derived, requires, seconds = windowSeconds } = statistic;
  const windowStart = dialect.windowStart('m.ts', seconds);
  // Passing the messages' own day through lets a filter on it skip partitions.
  const day = 86_400 % seconds === 0 ? 'm.day' : dialect.day(windowStart);
  const columns = [
    ...keys.map((key) => (key === each?.as ? key : `${derived?.[key] ?? `m.${key}`} AS ${key}`)),
    `${windowStart} AS window_start`,
    `${day} AS day`,
    ...Object.entries(statistic.sums(dialect)).map(([name, sql]) => `${sql} AS ${name}`),
  ];
  const join = each ? ` ${dialect.joinItems(`m.${each.list}`, each.as)}` : '';
  const filter = `${countedSql('m.')}${requires ? ` AND m.${requires} IS NOT NULL` : ''}`;
  return `SELECT ${columns.join(', ')} FROM ${messages} AS m${join} WHERE ${filter}`;
}

/** A statistic's view, over `parts`: a relation of its contributions, or of partial sums of them. */
export function totals(statistic: Statistic, parts: string, dialect: Dialect): string {
  const total = (sum: string): string => `CAST(SUM(p.${sum}) AS ${dialect.type('integer')})`;
  const measures =
    statistic.present?.(total, dialect) ??
    Object.fromEntries(Object.keys(statistic.sums(dialect)).map((sum) => [sum, total(sum)]));
  const keys = [...statistic.keys, 'window_start'].map((key) => `p.${key}`);
  const columns = [...keys, ...Object.entries(measures).map(([name, sql]) => `${sql} AS ${name}`), 'p.day'];
  return `SELECT ${columns.join(', ')} FROM ${parts} AS p GROUP BY ${keys.join(', ')}, p.day`;
}

/** The definition of a statistic: what its view must equal in every store. */
export function definition(
  statistic: Statistic,
  messages: string,
  seconds: number,
  dialect: Dialect,
): string {
  return totals(statistic, `(${contributions(statistic, messages, seconds, dialect)})`, dialect);
}

/** What is summed for each stream besides its messages: how many were `scored`, and sentiment's other sums. */
export function moodSums(dialect: Dialect): Record<string, string> {
  const { score, negative, neutral, positive } = SENTIMENT_STATS.sums(dialect);
  const scored = 'CASE WHEN m.sentiment IS NULL THEN 0 ELSE 1 END';
  return { scored, score: `COALESCE(${score}, 0)`, negative, neutral, positive };
}

function streamStats(messages: string, dialect: Dialect): View {
  const sources = { messages, streams: dialect.relation(STREAMS.view), sums: moodSums(dialect) };
  const measures = {
    sentiment: `CAST(s.score AS ${dialect.type('float')}) / NULLIF(s.scored, 0) / ${SCORE_SCALE}`,
    ...Object.fromEntries(LABELS.map((label) => [label, `s.${label}`])),
  };
  return { name: 'stream_stats', sql: streamStatsSql(sources, measures, dialect) };
}

/** It has none of the users' columns, since one of those may be named like a detail. */
function messageDetails(messages: string, dialect: Dialect): View {
  const own =
    'platform id kind notice_type ts channel shared_from video_id user_id username text bits key day';
  const columns = [
    ...own.split(' ').map((name) => `m.${dialect.identifier(name)}`),
    ...DETAIL_NAMES.map((name) => `${detailSql(name, dialect)} AS ${columnName(name)}`),
  ];
  return { name: 'message_details', sql: `SELECT ${columns.join(', ')} FROM ${messages} AS m` };
}

/**
 * The views that are computed from `messages`. A store first makes the view of each table of the layout,
 * with the table's columns, then `key` and `day`, and one row for each key.
 */
export function derivedViews(layout: Layout, dialect: Dialect): View[] {
  const messages = dialect.relation(layout.messages.view);
  const columns = [...layout.messages.columns.map(({ name }) => name), 'key', 'day']
    .map((name) => `m.${dialect.identifier(name)}`)
    .join(', ');
  return [
    ...STATISTICS.map((statistic) => ({
      name: statistic.name,
      sql: definition(statistic, messages, layout.windowSeconds, dialect),
    })),
    {
      name: 'messages_matching_phrase',
      sql:
        `SELECT phrase_name, ${columns} FROM ${messages} AS m ` +
        dialect.joinItems('m.logged_phrases', 'phrase_name'),
    },
    {
      name: 'topic_messages',
      sql:
        `SELECT ${TOPIC_SCORE.topic('topic_score')} AS topic, ` +
        `${TOPIC_SCORE.score('topic_score', dialect.type('float'))} AS topic_sentiment, ` +
        `${TOPIC_SCORE.label('topic_score')} AS topic_sentiment_label, ${columns} FROM ${messages} AS m ` +
        dialect.joinItems('m.topic_scores', 'topic_score'),
    },
    {
      name: 'alert_messages',
      sql:
        `SELECT a.alert_name, a.group_key, a.window_start, a.window_end, ${columns} FROM ${messages} AS m ` +
        `${dialect.joinItems('m.alert_tags', 'alert_tag')} JOIN ${dialect.relation(ALERTS.view)} AS a ` +
        'ON a.tag = alert_tag AND m.ts >= a.window_start AND m.ts < a.window_end',
    },
    {
      name: 'clean_messages',
      sql:
        `SELECT ${columns} FROM ${messages} AS m ` +
        `WHERE NOT m.profane AND (m.lang IS NULL OR m.lang = 'en' OR m.lang LIKE 'en-%')`,
    },
    streamStats(messages, dialect),
    ...(layout.messages.columns.some(({ name }) => name === '_details')
      ? [messageDetails(messages, dialect)]
      : []),
  ];
}
