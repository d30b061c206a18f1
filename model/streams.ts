// What a stream is: a video, or else a live period, or else a run of a channel's chat between long silences.
// The view `stream_stats` and the dashboard both build on these queries. Their times are epoch milliseconds.
import { countedSql } from './counted.js';
import type { Dialect } from './dialect.js';
import { UNDATED_BEFORE } from './undated.js';

const [MINUTE, DAY] = [60_000, 86_400_000];

/** A silence this long ends a run of chat. */
export const SILENCE_MS = 30 * MINUTE;

/** A live period that has no end yet is taken to last this long after it was last seen. */
const SEEN_SLACK_MS = 10 * MINUTE;
const LONGEST_PERIOD_MS = 366 * DAY;

/** The relations to read, with the columns of the views `messages` and `streams`. */
export interface StreamSources {
  messages: string;
  streams: string;
  /** Whole numbers to sum for each stream, as SQL over a message `m`. */
  sums: Record<string, string>;
}

/** Each live period's `room`, `id`, `title` and `peak_viewers`, and its messages' times: `began` up to `until`. */
export function periodsSql(streams: string, { toMillis }: Dialect): string {
  const [began, seen, ended] = ['started_at', 'seen_at', 'ended_at'].map(toMillis);
  const next = `LEAD(${began}) OVER (PARTITION BY channel ORDER BY started_at, id)`;
  const end = `LEAST(COALESCE(${ended}, ${seen} + ${SEEN_SLACK_MS}), ${began} + ${LONGEST_PERIOD_MS})`;
  return `SELECT channel AS room, id, title, peak_viewers, ${began} AS began, COALESCE(${ended}, ${seen}) AS seen,
    LEAST(${end}, COALESCE(${next}, ${end})) AS until FROM ${streams} AS s`;
}

/**
 * The clauses of a WITH. `said` has the counted messages, `placed` gives each of their minutes a stream's `place`,
 * and `spans` has a row for each stream. Empty text stands for no channel, video or live period, so that they join.
 * With `byDay`, a stream is cut at each midnight, and `peak_minute` is the first minute that reaches its `peak`.
 */
export function spansSql(
  { messages, streams, sums }: StreamSources,
  dialect: Dialect,
  byDay = false,
): string {
  const { toMillis, quotient } = dialect;
  const ms = toMillis('m.ts');
  const whole = (sql: string): string => `CAST(${sql} AS ${dialect.type('integer')})`;
  const totals = ['messages', ...Object.keys(sums)].map((name) => `${whole(`SUM(${name})`)} AS ${name}`);
  const chat = `room, video${byDay ? ', days' : ''}`;
  const before = (column: string): string => `LAG(${column}) OVER (PARTITION BY ${chat} ORDER BY oldest)`;
  // A row for each day of a period makes the join one of equals, which is fast in every store.
  const periodDays = dialect.joinItems(
    dialect.series(quotient('began', DAY), quotient('until', DAY)),
    'days',
  );
  // YouTube gives its waiting room the offset 0, so the latest start that any offset implies is the true one.
  const origin = `CASE WHEN m.video_offset >= 0 THEN ${ms} - ${whole('FLOOR(LEAST(m.video_offset, 1e9) * 1000 + 0.5)')} END`;
  // A day's minutes differ by less than 1,440, so one maximum picks the fullest and then the earliest, with no sort.
  const peakMinute = `MAX(messages) * 1440 - MAX(messages * 1440 - minutes) AS peak_minute, `;
  return `periods AS (${periodsSql(streams, dialect)}),
    said AS (
      SELECT COALESCE(m.channel, '') AS room, COALESCE(m.video_id, '') AS video,
        CASE WHEN COALESCE(m.video_id, '') = '' THEN COALESCE(p.id, '') ELSE '' END AS live,
        ${ms} AS ms, ${quotient(ms, MINUTE)} AS minutes, ${origin} AS origin,
        COALESCE(m.username, m.user_id) AS person, 1 AS messages,
        ${Object.entries(sums)
          .map(([name, sql]) => `${sql} AS ${name}`)
          .join(', ')}
      FROM ${messages} AS m LEFT JOIN (SELECT room, id, began, until, days FROM periods ${periodDays}) AS p
        ON p.room = m.channel AND p.days = ${quotient(ms, DAY)} AND ${ms} >= p.began AND ${ms} < p.until
      WHERE ${countedSql('m.')}),
    by_minute AS (
      SELECT room, video, live, minutes, ${quotient('minutes', DAY / MINUTE)} AS days,
        MIN(ms) AS oldest, MAX(ms) AS newest, MAX(origin) AS origin, ${totals.join(', ')}
      FROM said GROUP BY room, video, live, minutes),
    placed AS (
      SELECT *, ${whole(`SUM(is_start) OVER (PARTITION BY ${chat} ORDER BY oldest)`)} AS place FROM (
        SELECT *, CASE WHEN ${before('live')} = live
          AND (video <> '' OR live <> '' OR oldest - ${before('newest')} < ${SILENCE_MS}) THEN 0 ELSE 1 END AS is_start
        FROM by_minute) AS marked),
    spans AS (
      SELECT ${chat}, live, place, MIN(oldest) AS oldest, MAX(newest) AS newest, MAX(origin) AS origin,
        MAX(messages) AS peak, ${byDay ? peakMinute : ''}${totals.join(', ')}
      FROM placed GROUP BY ${chat}, live, place)`;
}

/** Orders one person's first messages in each stream. Videos that have no dates come in the order of their ids. */
export const FIRST_SEEN_ORDER = `CASE WHEN ms < ${UNDATED_BEFORE} THEN 0 ELSE ms END, video, ms`;

/** The view `stream_stats`. `measures` are its last columns, as SQL over the totals `s`. */
export function streamStatsSql(
  sources: StreamSources,
  measures: Record<string, string>,
  dialect: Dialect,
): string {
  const began = `COALESCE(p.began, CASE WHEN s.video <> '' THEN s.origin END, s.oldest)`;
  const count = (sql: string): string => `CAST(COALESCE(${sql}, 0) AS ${dialect.type('integer')})`;
  return `WITH ${spansSql(sources, dialect)},
    sightings AS (
      SELECT room, video, place, person, MIN(ms) AS ms FROM said JOIN placed USING (room, video, live, minutes)
      WHERE person IS NOT NULL GROUP BY room, video, place, person),
    audiences AS (
      SELECT room, video, place, COUNT(*) AS chatters, SUM(CASE WHEN visit = 1 THEN 1 ELSE 0 END) AS newcomers FROM (
        SELECT room, video, place, ROW_NUMBER() OVER (PARTITION BY room, person ORDER BY ${FIRST_SEEN_ORDER}) AS visit
        FROM sightings) AS visits
      GROUP BY room, video, place)
    SELECT NULLIF(s.room, '') AS channel,
      CASE WHEN s.video <> '' THEN 'video' WHEN s.live <> '' THEN 'live' ELSE 'chat' END AS kind,
      NULLIF(s.video, '') AS video_id, NULLIF(s.live, '') AS stream_id, p.title,
      ${dialect.fromMillis(began)} AS started_at,
      ${dialect.fromMillis('GREATEST(s.newest, COALESCE(LEAST(p.seen, p.until), 0))')} AS ended_at,
      s.messages, ${count('a.chatters')} AS chatters, ${count('a.newcomers')} AS new_chatters,
      ${count('a.chatters - a.newcomers')} AS returning_chatters, s.peak AS peak_per_minute, p.peak_viewers,
      ${Object.entries(measures)
        .map(([name, sql]) => `${sql} AS ${name}`)
        .join(', ')},
      ${dialect.day(dialect.fromMillis(began))} AS day
    FROM spans AS s LEFT JOIN periods AS p ON p.room = s.room AND p.id = s.live
      LEFT JOIN audiences AS a ON a.room = s.room AND a.video = s.video AND a.place = s.place`;
}
