import { Type } from '@sinclair/typebox';
import { during, sql, type Sql } from '../../store.js';
import type { Context } from '../context.js';
import { findMessages } from '../messages.js';
import { pageClause, toPage } from '../paging.js';
import { PAGING, SCOPE, text } from '../parameters.js';
import { HttpError, route } from '../route.js';
import { resolveScope, within, type Scope } from '../scope.js';
import { Alert, Message, pageOf } from '../shapes.js';

const KEY = text("An alert's `key`.", 4000);
const KEY_COLUMN = sql.column('key');
const DISMISSAL = Type.Object({ key: KEY, dismissed: Type.Boolean() }, { additionalProperties: false });

/** Alerts have no channel, so where channels matter, each is counted again from the visible messages. */
function visibleAlerts(context: Context, scope: Scope): Sql {
  const { channel, from } = scope;
  const columns = sql`a.${KEY_COLUMN}, a.alert_name, a.group_key, a.window_start, a.window_end, a.tag`;
  const inRange = during('a.window_start', scope);
  if (channel === undefined && !context.filters.hiddenChannels?.length) {
    return sql`(SELECT ${columns}, a.messages FROM alerts AS a WHERE ${inRange})`;
  }
  const tagged = sql`(SELECT ts, alert_tags FROM messages WHERE ${within(context, { channel, from })})`;
  const tags =
    context.store.kind === 'duckdb'
      ? sql`SELECT ts, unnest(alert_tags) AS tag FROM ${tagged}`
      : sql`SELECT ts, tag FROM ${tagged} AS m ${sql.raw(context.store.dialect.joinItems('m.alert_tags', 'tag'))}`;
  return sql`(
    SELECT ${columns}, COUNT(*) AS messages FROM alerts AS a
    JOIN (${tags}) AS t ON t.tag = a.tag AND t.ts >= a.window_start AND t.ts < a.window_end
    WHERE ${inRange} GROUP BY 1, 2, 3, 4, 5, 6)`;
}

async function isDismissed({ store }: Context): Promise<Sql> {
  // PostgreSQL gets the table with its first dismissal, and BigQuery never does.
  const hasAny =
    store.isEditable && (await store.query(sql`SELECT 1 FROM dismissed_alerts LIMIT 1`)).length > 0;
  return hasAny ? sql`(${KEY_COLUMN} IN (SELECT d.${KEY_COLUMN} FROM dismissed_alerts AS d))` : sql`FALSE`;
}

async function findAlert(
  { store }: Context,
  key: string,
): Promise<{ tag: string; from: number; to: number }> {
  const [from, to] = /^(\d{1,15})-(\d{1,15}) /.exec(key)?.slice(1).map(Number) ?? [0, 0];
  const [found] = await store.query<{ tag: string }>(sql`
    SELECT tag FROM alerts WHERE ${during('window_start', { from, to: from + 1 })} AND ${KEY_COLUMN} = ${key}`);
  if (!found) throw new HttpError(404, 'No alert has that key. Take one from /api/alerts.', 'key');
  return { ...found, from, to };
}

export const ALERT_ROUTES = [
  route(
    {
      path: '/alerts',
      summary: 'The alerts whose windows start in a range, newest first',
      parameters: {
        dismissed: Type.Boolean({
          default: false,
          description: 'Whether to list the dismissed ones instead.',
        }),
        ...SCOPE,
        ...PAGING,
      },
      answer: pageOf(Alert),
    },
    async (context, query) => {
      const rows = await context.store.query<Omit<Alert, 'dismissed'>>(sql`
        SELECT ${KEY_COLUMN}, tag, alert_name AS name, group_key AS ${sql.column('groupKey')},
          window_start AS ${sql.column('windowStart')}, window_end AS ${sql.column('windowEnd')}, messages
        FROM ${visibleAlerts(context, await resolveScope(context, query))} AS visible
        WHERE ${await isDismissed(context)} = ${query.dismissed}
        ORDER BY window_start DESC, messages DESC, 1 ${pageClause(query)}`);
      return toPage(
        rows.map((row) => ({ ...row, dismissed: query.dismissed })),
        query,
      );
    },
  ),

  route(
    {
      path: '/alerts/messages',
      summary: 'The messages that an alert counted, newest first',
      parameters: { key: KEY, channel: SCOPE.channel, ...PAGING },
      answer: pageOf(Message),
    },
    async (context, query) => {
      const { tag, ...window } = await findAlert(context, query.key);
      const { channel } = await resolveScope(context, query);
      return findMessages(
        context,
        { ...window, channel },
        context.store.dialect.listHas(sql`alert_tags`, tag),
        query,
      );
    },
  ),

  route(
    {
      method: 'PATCH',
      path: '/alerts',
      summary: 'Dismiss an alert, or restore it',
      body: DISMISSAL,
      answer: DISMISSAL,
    },
    async (context, _, { key, dismissed }) => {
      if (!context.store.isEditable)
        throw new HttpError(405, `${context.store.name} is read-only here, so alerts cannot be dismissed.`);
      await findAlert(context, key);
      await context.store.execute(
        dismissed
          ? sql`INSERT INTO dismissed_alerts VALUES (${key}) ON CONFLICT DO NOTHING`
          : sql`DELETE FROM dismissed_alerts WHERE ${KEY_COLUMN} = ${key}`,
      );
      return { key, dismissed };
    },
  ),
];
