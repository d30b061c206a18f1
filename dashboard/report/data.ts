import { meanScore } from '../../model/views.js';
import { ChatbeamError } from '../../model/errors.js';
import { COUNTED, notBot, notHidden, PERSON, storedName } from '../filters.js';
import { findHighlights, type Highlight, type HighlightOptions } from '../highlights/index.js';
import { during, sql, type Sql, type Store } from '../store.js';

export interface Ranked {
  name: string;
  count: number;
}

export interface Moods {
  negative: number;
  neutral: number;
  positive: number;
}

export interface Totals extends Moods {
  messages: number;
  chatters: number;
  channels: number;
  emotes: number;
  /** The first and last message, in epoch milliseconds. */
  began: number;
  ended: number;
}

export interface Bucket {
  start: number;
  messages: number;
  sentiment: number | null;
}

/** The windows in which one group of a rule fired. */
export interface AlertSummary {
  name: string;
  groupKey: string;
  windows: number;
  /** The most messages in one of them. */
  most: number;
  began: number;
}

export interface ReportData {
  totals: Totals;
  bucketMs: number;
  /** Those that hold a message, in order. */
  buckets: Bucket[];
  rankings: Record<'channels' | 'emotes' | 'chatters' | 'phrases' | 'hashtags', Ranked[]>;
  topics: (Ranked & Moods)[];
  highlights: Highlight[];
  alerts: AlertSummary[];
  isAnonymous: boolean;
}

const MOST_BUCKETS = 120;
const BUCKET_SECONDS = [10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400];
const WEEK_MS = 7 * 86_400_000;

function bucketLength({ began, ended }: Totals): number {
  const least = (ended - began + 1) / MOST_BUCKETS;
  return (
    BUCKET_SECONDS.map((seconds) => seconds * 1000).find((ms) => ms >= least) ??
    Math.ceil(least / WEEK_MS) * WEEK_MS
  );
}

function moodCounts(column: string): Sql {
  const count = (label: string): Sql =>
    sql`COUNT(CASE WHEN ${sql.raw(column)} = ${label} THEN 1 END) AS ${sql.raw(label)}`;
  return sql.join(['negative', 'neutral', 'positive'].map(count));
}

async function readTotals(store: Store, filter: Sql): Promise<Totals> {
  const { epochMs, listLength } = store.dialect;
  const [totals] = await store.query<Totals>(sql`
    SELECT COUNT(*) AS messages, COUNT(DISTINCT ${PERSON}) AS chatters, COUNT(DISTINCT channel) AS channels,
      SUM(${listLength(sql`emotes`)}) AS emotes, ${moodCounts('sentiment_label')},
      ${epochMs(sql`MIN(ts)`)} AS began, ${epochMs(sql`MAX(ts)`)} AS ended
    FROM messages WHERE ${filter}`);
  if (totals.messages > 0) return totals;
  throw new ChatbeamError(
    `${store.name} has no messages to report on. Check --channel, --since and --until, or add some with \`chatbeam run\`.`,
  );
}

function readBuckets(store: Store, filter: Sql, bucketMs: number): Promise<Bucket[]> {
  const { divide, epochMs } = store.dialect;
  return store.query(sql`
    SELECT ${divide(epochMs(sql`ts`), bucketMs)} * ${bucketMs} AS ${sql.column('start')}, COUNT(*) AS messages,
      ${sql.raw(meanScore('sentiment', store.dialect))} AS sentiment
    FROM messages WHERE ${filter} GROUP BY 1 ORDER BY 1`);
}

async function readRankings(
  store: Store,
  filter: Sql,
  people: Sql,
  limit: number,
): Promise<ReportData['rankings']> {
  const top = (name: Sql, where: Sql, join = ''): Promise<Ranked[]> =>
    store.query(sql`
      SELECT ${name} AS name, COUNT(*) AS ${sql.column('count')} FROM messages AS m ${sql.raw(join)}
      WHERE ${where} AND ${name} IS NOT NULL GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT ${limit}`);
  const items = (list: string): Promise<Ranked[]> =>
    top(sql`item`, people, store.dialect.joinItems(`m.${list}`, 'item'));
  const [channels, chatters, emotes, phrases, hashtags] = await Promise.all([
    top(sql`channel`, filter),
    top(PERSON, people),
    ...['emotes', 'phrases', 'hashtags'].map(items),
  ]);
  return { channels, chatters, emotes, phrases, hashtags };
}

/** An alert has no channel, so where only some are shown, its messages in those are counted instead. */
function readAlerts(
  store: Store,
  options: HighlightOptions,
  filter: Sql,
  limit: number,
): Promise<AlertSummary[]> {
  const fired =
    options.channel === undefined && !options.hiddenChannels?.length
      ? sql`SELECT alert_name, group_key, window_start, messages FROM alerts WHERE ${during('window_start', options)}`
      : sql`SELECT alert_name, group_key, window_start, COUNT(*) AS messages FROM alert_messages
            WHERE ${filter} GROUP BY alert_name, group_key, window_start, window_end`;
  return store.query(sql`
    SELECT alert_name AS name, group_key AS ${sql.column('groupKey')}, COUNT(*) AS windows, MAX(messages) AS most,
      ${store.dialect.epochMs(sql`MIN(window_start)`)} AS began
    FROM (${fired}) AS fired GROUP BY 1, 2 ORDER BY 4 DESC, 1, 2 LIMIT ${limit}`);
}

/** All that a report shows. It counts the messages themselves, so a range need not fit the store's windows. */
export async function readReport(store: Store, options: HighlightOptions): Promise<ReportData> {
  const { channel, limit = 10 } = options;
  const inChannel = channel !== undefined && sql`channel = ${storedName(channel)}`;
  const filter = sql.and(COUNTED, during('ts', options), notHidden(options), inChannel);
  const people = sql.and(filter, notBot(options));
  const totals = await readTotals(store, filter);
  const bucketMs = bucketLength(totals);
  // A live run may add messages meanwhile, beyond the end of the charts.
  const charted = sql.and(filter, during('ts', { from: totals.began, to: totals.ended + 1 }));
  return {
    totals,
    bucketMs,
    buckets: await readBuckets(store, charted, bucketMs),
    rankings: await readRankings(store, filter, people, limit),
    topics: await store.query(sql`
      SELECT topic AS name, COUNT(*) AS ${sql.column('count')}, ${moodCounts('topic_sentiment_label')}
      FROM topic_messages WHERE ${people} GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT ${limit}`),
    highlights: await findHighlights(store, { ...options, limit: options.limit ?? 6 }),
    alerts: await readAlerts(store, options, filter, limit),
    isAnonymous: false,
  };
}
