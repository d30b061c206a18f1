// What a rollup holds: the query that makes its rows in the billed store, and those that read them here.
// Activity is summed by minute. Chatters, emotes and the like are too many for that, so they are summed by day.
// For a range that cuts a day, that day is summed again, zoomed in on the hour of the cut: by minute within the
// hour, and in one lump on either side. So a range that slides needs one such scan an hour.
import { sql, type Sql, type StoreDialect, type TimeRange } from '../../model/sql.js';
import { UNDATED_BEFORE } from '../../model/undated.js';
import { contributions, type Statistic } from '../../model/views.js';
import { notBot, type Filters } from '../filters.js';
import { ACTIVITY, CHATTER, statisticNamed } from '../statistics.js';

export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

export const floorTo = (time: number, step: number): number => time - (time % step);

const ITEMS = ['user_stats', 'emote_stats', 'phrase_stats', 'hashtag_stats'].map(statisticNamed);

/** Enough columns for the statistic with the most sums. */
const SUMS = ['s0', 's1', 's2', 's3', 's4', 's5'];

/** A row has these, in this order, after `zoom`. Times are epoch milliseconds. */
export const COLUMNS = [
  ...['statistic', 'channel', 'item'].map((name) => `${name} VARCHAR`),
  ...['is_person', 'start', 'oldest', 'newest', ...SUMS].map((name) => `${name} BIGINT`),
];

/** What one query sums. */
export interface Scan {
  /** The starts of the days. Without them, all. */
  days?: readonly number[];
  activity?: boolean;
  items?: boolean;
  /** The start of an hour in the one day. */
  zoom?: number;
}

/** One statement for all statistics, since a column is billed once however many of them read it. */
export function scanSql(
  { days, activity, items, zoom }: Scan,
  filters: Filters,
  dialect: StoreDialect,
): string {
  const dates = days?.map((day) => `DATE '${new Date(day).toISOString().slice(0, 10)}'`);
  const chosen = `WITH chosen AS (SELECT * FROM messages${dates ? ` WHERE day IN (${dates.join(', ')})` : ''})`;
  const startOf = (step: number): string => sql`${dialect.divide(sql`ms`, step)} * ${step}`.render(dialect);
  const itemStart =
    zoom === undefined
      ? startOf(DAY)
      : `CASE WHEN ms < ${zoom} THEN ${startOf(DAY)} WHEN ms < ${zoom + HOUR} THEN ${startOf(MINUTE)} ELSE ${zoom + HOUR} END`;
  const derived = {
    username: CHATTER,
    is_person: `CASE WHEN ${notBot(filters, 'm.username').render(dialect)} THEN 1 ELSE 0 END`,
    ms: dialect.epochMs(sql`m.ts`).render(dialect),
  };
  const select = (statistic: Statistic, start: string): string => {
    const shaped = { ...statistic, keys: [...statistic.keys, 'is_person', 'ms'], derived };
    const sums = Object.keys(statistic.sums(dialect));
    const totals = SUMS.map((name, at) => `${sums[at] ? `COALESCE(SUM(${sums[at]}), 0)` : 0} AS ${name}`);
    return (
      `SELECT '${statistic.name}' AS statistic, channel, ${statistic.keys[1] ?? "''"} AS item, is_person, ` +
      `${start} AS start, MIN(ms) AS oldest, MAX(ms) AS newest, ${totals.join(', ')} ` +
      `FROM (${contributions(shaped, 'chosen', 60, dialect)}) AS parts GROUP BY 1, 2, 3, 4, 5`
    );
  };
  const parts = [
    ...(activity ? [select(ACTIVITY, startOf(MINUTE))] : []),
    ...(items ? ITEMS.map((statistic) => select(statistic, itemStart)) : []),
  ];
  return `${chosen} ${parts.join(' UNION ALL ')}`;
}

export interface Wanted extends TimeRange {
  /** A condition on `channel`. */
  channels: Sql;
  withoutBots?: boolean;
  bucketSeconds?: number;
  only?: readonly string[];
}

/** A query of the table `rollups`, and the rows that it needs there besides every day's activity. */
export interface Reading {
  query: Sql;
  items?: TimeRange & { zooms: number[] };
}

const column = (name: string, statistic: Statistic, dialect: StoreDialect): Sql =>
  sql.raw(SUMS[Object.keys(statistic.sums(dialect)).indexOf(name)]);

/** A statistic's keys and partial sums, if rollups can give them. Only activity's have a `window_start`. */
export function readSums(name: string, wanted: Wanted, dialect: StoreDialect): Reading | undefined {
  const { from, to, channels, withoutBots, only, bucketSeconds = 60 } = wanted;
  const ends = [from ?? [], to ?? []].flat();
  const statistic =
    name === 'channel_stats' ? ACTIVITY : [ACTIVITY, ...ITEMS].find((one) => one.name === name);
  if (!statistic || [...ends, bucketSeconds * 1000].some((time) => time % MINUTE !== 0)) return undefined;
  const sums = Object.keys(statisticNamed(name).sums(dialect)).map(
    (sum) => sql`${column(name === 'channel_stats' ? 'said' : sum, statistic, dialect)} AS ${sql.raw(sum)}`,
  );
  const select = (key: string, rows?: Sql): Sql => sql`
    SELECT channel, ${sql.raw(key)}, ${sql.join(sums)} FROM rollups WHERE ${sql.and(
      sql`statistic = ${statistic.name}`,
      channels,
      rows,
      withoutBots && sql`is_person = 1`,
      only && sql`item IN ${only}`,
      from !== undefined && sql`start >= ${from}`,
      to !== undefined && sql`start < ${to}`,
    )}`;
  if (statistic === ACTIVITY) return { query: select('epoch_ms(start) AS window_start') };

  const zooms = [...new Set(ends.filter((time) => time % DAY !== 0).map((time) => floorTo(time, HOUR)))];
  const cutDays = zooms.map((zoom) => floorTo(zoom, DAY));
  if (new Set(cutDays).size < zooms.length) return undefined;
  // No hour or day starts at -1, which keeps the lists from being empty.
  const rows = sql`zoom IN ${[-1, ...zooms]} OR (zoom IS NULL AND start NOT IN ${[-1, ...cutDays]})`;
  return { query: select(`item AS ${statistic.keys[1]}`, rows), items: { from, to, zooms } };
}

/** Each channel's count of messages, and the times of its first and last. */
export function readCensus(channels: Sql, future: number, dialect: StoreDialect): Reading {
  return {
    query: sql`
      SELECT channel, SUM(${column('said', ACTIVITY, dialect)}) AS messages, MIN(oldest) AS first, MAX(newest) AS last,
        MAX(CASE WHEN rollups.newest < ${future} THEN rollups.newest END) AS newest,
        MIN(CASE WHEN oldest >= ${UNDATED_BEFORE} THEN oldest END) AS dated
      FROM rollups WHERE statistic = ${ACTIVITY.name} AND ${channels} GROUP BY channel`,
  };
}
