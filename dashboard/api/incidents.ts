// A burst of messages reaches its rule's count in many windows. Those of one tag that overlap or touch are an incident.
import { AUTHOR_KEY } from '../../model/alert-windows.js';
import type { Alert } from '../../model/events.js';
import { ALERTS } from '../../model/tables.js';
import { COUNTED } from '../filters.js';
import { during, sql, type Sql } from '../store.js';
import { unlessMissing, type Context } from './context.js';
import { offsetOf } from './paging.js';
import type { Paging } from './parameters.js';
import { iso, within, type Scope } from './scope.js';
import type { Incident, Page } from './shapes.js';

/** One request looks among this many incidents for those of the visible channels, and leaves the rest to the next. */
const MOST_EXAMINED = 2000;
const MOST_COUNTED = 250;

export const KEY_COLUMN = sql.column('key');

/** A condition on a row of `alerts`. */
export async function isDismissed({ store }: Context): Promise<Sql> {
  // PostgreSQL gets the table with its first dismissal, and BigQuery never does.
  const hasAny =
    store.isEditable &&
    (await store.query(sql`SELECT 1 FROM dismissed_alerts LIMIT 1`).catch(unlessMissing([]))).length > 0;
  return hasAny ? sql`(${KEY_COLUMN} IN (SELECT d.${KEY_COLUMN} FROM dismissed_alerts AS d))` : sql`FALSE`;
}

/** The visible messages of a scope, with a row for each of their tags. */
export function messageTags(context: Context, scope: Scope, condition = sql`TRUE`): Sql {
  const tagged = sql`(SELECT ts, channel, ${sql.raw(AUTHOR_KEY)} AS author, alert_tags FROM messages
    WHERE ${sql.and(COUNTED, within(context, scope), condition)})`;
  return context.store.kind === 'duckdb'
    ? sql`(SELECT ts, channel, author, unnest(alert_tags) AS tag FROM ${tagged})`
    : sql`(SELECT ts, channel, author, tag FROM ${tagged} AS m ${sql.raw(context.store.dialect.joinItems('m.alert_tags', 'tag'))})`;
}

interface Span {
  tag: string;
  name: string;
  group_key: string;
  began: number;
  ended: number;
  windows: number;
  peak: number;
  dismissed: number;
}

export interface Listing {
  /** Whether to list only the dismissed incidents, or only the open ones. By default it is both. */
  dismissed?: boolean;
  /** Whether to begin with the incident whose fullest window has the most messages, and not the latest to end. */
  largestFirst?: boolean;
  /** What the tags of one rule begin with, to list its incidents alone. */
  tagPrefix?: string;
}

/** An incident is dismissed if any of its windows is, so it stays dismissed while its burst goes on. */
async function findSpans(
  context: Context,
  scope: Scope,
  { dismissed, largestFirst, tagPrefix }: Listing,
  offset: number,
  limit: number,
): Promise<Span[]> {
  const { epochMs, type } = context.store.dialect;
  const [start, end] = [epochMs(sql`window_start`), epochMs(sql`window_end`)];
  const chosen = sql.and(during('window_start', scope), tagPrefix && sql`tag = ${tagPrefix} || group_key`);
  // Windows that start within one length all overlap, and merging those first leaves far fewer rows to sort.
  return context.store.query<Span>(sql`
    SELECT tag, MIN(alert_name) AS name, MIN(group_key) AS group_key, MIN(opens) AS began, MAX(closes) AS ended,
      CAST(SUM(merged) AS ${sql.raw(type('integer'))}) AS windows, MAX(most) AS peak, MAX(is_dismissed) AS dismissed
    FROM (
      SELECT *, SUM(is_first) OVER (PARTITION BY tag ORDER BY opens) AS incident FROM (
        SELECT *, CASE WHEN opens <= LAG(closes) OVER (PARTITION BY tag ORDER BY opens) THEN 0 ELSE 1 END AS is_first FROM (
          SELECT tag, alert_name, group_key, FLOOR(${start} / (${end} - ${start})) AS part,
            MIN(${start}) AS opens, MAX(${end}) AS closes, COUNT(*) AS merged, MAX(messages) AS most,
            MAX(CASE WHEN ${await isDismissed(context)} THEN 1 ELSE 0 END) AS is_dismissed
          FROM alerts WHERE ${chosen} GROUP BY 1, 2, 3, 4) AS parts) AS marked) AS numbered
    GROUP BY tag, incident ${dismissed === undefined ? sql`` : sql`HAVING MAX(is_dismissed) = ${Number(dismissed)}`}
    ORDER BY ${largestFirst ? sql`peak DESC, ended DESC` : sql`ended DESC, peak DESC`}, tag LIMIT ${limit} OFFSET ${offset}`);
}

type Counts = Pick<Incident, 'messages' | 'users' | 'firstAt' | 'lastAt' | 'channels' | 'channel'>;

const NOT_STORED = { users: null, firstAt: null, lastAt: null, channels: 0, channel: null };

/** The visible messages of those spans that have any, by their place in the list. */
async function countMessages(
  context: Context,
  { channel, only }: Scope,
  spans: Span[],
): Promise<Map<number, Counts>> {
  const listed = spans.map(
    ({ tag, began, ended }, at) =>
      sql`SELECT ${at} AS place, ${tag} AS tag, ${new Date(began)} AS began, ${new Date(ended)} AS ended`,
  );
  const [from, to] = [
    Math.min(...spans.map(({ began }) => began)),
    Math.max(...spans.map(({ ended }) => ended)),
  ];
  const periods = spans.map(
    ({ began, ended }) => sql`(ts >= ${new Date(began)} AND ts < ${new Date(ended)})`,
  );
  const rows = await context.store.query<Counts & { place: number }>(sql`
    SELECT s.place, COUNT(*) AS messages, COUNT(DISTINCT t.author) AS users,
      MIN(t.ts) AS ${sql.column('firstAt')}, MAX(t.ts) AS ${sql.column('lastAt')},
      COUNT(DISTINCT t.channel) AS channels, CASE WHEN MIN(t.channel) = MAX(t.channel) THEN MIN(t.channel) END AS channel
    FROM ${messageTags(context, { channel, only, from, to }, sql.join(periods, ' OR '))} AS t
    JOIN (${sql.join(listed, ' UNION ALL ')}) AS s ON t.tag = s.tag AND t.ts >= s.began AND t.ts < s.ended GROUP BY 1`);
  return new Map(rows.map(({ place, ...counts }) => [place, counts]));
}

/** The incidents whose windows start in a scope's range. */
export async function findIncidents(
  context: Context,
  scope: Scope,
  listing: Listing,
  paging: Paging,
): Promise<Page<Incident>> {
  // An alert has no channel, so where channels matter, only its visible messages tell whether it is shown.
  const showsAll = scope.channel === undefined && !scope.only && !context.filters.hiddenChannels?.length;
  const [offset, most] = [offsetOf(paging), showsAll ? paging.limit : MOST_EXAMINED];
  const spans = await findSpans(context, scope, listing, offset, most + 1);
  const examinable = spans.slice(0, most);
  const items: Incident[] = [];
  let examined = 0;
  for (let size = paging.limit; examined < examinable.length && items.length < paging.limit; size *= 4) {
    const batch = examinable.slice(examined, examined + Math.min(size, MOST_COUNTED));
    const counted = await countMessages(context, scope, batch);
    for (const [
      at,
      { tag, name, group_key: groupKey, began, ended, windows, peak, dismissed },
    ] of batch.entries()) {
      if (items.length === paging.limit) break;
      examined++;
      const counts = counted.get(at);
      // Retention, or a pipeline that does not store them, leaves an alert without its messages.
      const isWhole = counts && (!showsAll || counts.messages >= peak);
      if (!isWhole && !showsAll) continue;
      items.push({
        key: ALERTS.keyOf({ alertName: name, groupKey, windowStart: began, windowEnd: ended } as Alert),
        ...{ tag, name, groupKey, windowStart: iso(began), windowEnd: iso(ended), windows },
        dismissed: dismissed > 0,
        ...(isWhole ? counts : { ...NOT_STORED, messages: peak }),
      });
    }
  }
  return { items, next: examined < spans.length ? String(offset + examined) : null };
}
