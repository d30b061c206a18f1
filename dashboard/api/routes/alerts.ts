import { Type } from '@sinclair/typebox';
import { during, sql, type Sql } from '../../store.js';
import type { Context } from '../context.js';
import { findIncidents, isDismissed, KEY_COLUMN, messageTags } from '../incidents.js';
import { findMessages } from '../messages.js';
import { pageClause, toPage } from '../paging.js';
import { PAGING, SCOPE, text } from '../parameters.js';
import { HttpError, route } from '../route.js';
import { resolveScope, type Scope } from '../scope.js';
import { Alert, Incident, Message, pageOf } from '../shapes.js';

const KEY = text('The `key` of an alert or an incident.', 4000);
const DISMISSAL = Type.Object({ key: KEY, dismissed: Type.Boolean() }, { additionalProperties: false });

/** Alerts have no channel, so where channels matter, each is counted again from the visible messages. */
function visibleAlerts(context: Context, scope: Scope): Sql {
  const { channel, only, from } = scope;
  const columns = sql`a.${KEY_COLUMN}, a.alert_name, a.group_key, a.window_start, a.window_end, a.tag`;
  const inRange = during('a.window_start', scope);
  if (channel === undefined && !only && !context.filters.hiddenChannels?.length) {
    return sql`(SELECT ${columns}, a.messages FROM alerts AS a WHERE ${inRange})`;
  }
  return sql`(
    SELECT ${columns}, COUNT(*) AS messages FROM alerts AS a
    JOIN ${messageTags(context, { channel, only, from })} AS t ON t.tag = a.tag AND t.ts >= a.window_start AND t.ts < a.window_end
    WHERE ${inRange} GROUP BY 1, 2, 3, 4, 5, 6)`;
}

/** The alert that has a key, or else the incident: the windows of one tag that reach from its start to its end. */
async function findAlert(
  { store }: Context,
  key: string,
): Promise<{ tag: string; from: number; to: number }> {
  const [, start = 0, end = 0, name = '', group = ''] =
    /^(\d{1,15})-(\d{1,15}) ([^\n]*)\n([^]*)$/.exec(key) ?? [];
  const [from, to] = [Number(start), Number(end)];
  const [found] = await store.query<{ tag: string }>(sql`
    SELECT tag FROM alerts WHERE ${windowsIn(from, to)} AND alert_name = ${name} AND group_key = ${group}
    GROUP BY tag HAVING MIN(window_start) = ${new Date(from)} AND MAX(window_end) = ${new Date(to)}
    ORDER BY COUNT(*), tag LIMIT 1`);
  if (!found) throw new HttpError(404, 'No alert has that key. Take one from /api/alerts.', 'key');
  return { ...found, from, to };
}

const windowsIn = (from: number, to: number): Sql =>
  sql`${during('window_start', { from, to })} AND window_end <= ${new Date(to)}`;

const LISTING = {
  dismissed: Type.Boolean({ default: false, description: 'Whether to list the dismissed ones instead.' }),
  ...SCOPE,
  ...PAGING,
};

export const ALERT_ROUTES = [
  route(
    {
      path: '/incidents',
      summary: 'The alerts of a range, with those of one burst taken together, the latest to end first',
      parameters: LISTING,
      answer: pageOf(Incident),
    },
    async (context, query) =>
      findIncidents(context, await resolveScope(context, query), { dismissed: query.dismissed }, query),
  ),

  route(
    {
      path: '/alerts',
      summary: 'The alerts whose windows start in a range, newest first',
      parameters: LISTING,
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
      summary: 'Dismiss an alert or an incident, or restore it',
      body: DISMISSAL,
      answer: DISMISSAL,
    },
    async (context, _, { key, dismissed }) => {
      if (!context.store.isEditable)
        throw new HttpError(405, `${context.store.name} is read-only here, so alerts cannot be dismissed.`);
      const { tag, from, to } = await findAlert(context, key);
      const keys = sql`SELECT ${KEY_COLUMN} FROM alerts WHERE tag = ${tag} AND ${windowsIn(from, to)}`;
      await context.store.execute(
        dismissed
          ? sql`INSERT INTO dismissed_alerts ${keys} ON CONFLICT DO NOTHING`
          : sql`DELETE FROM dismissed_alerts WHERE ${KEY_COLUMN} IN (${keys})`,
      );
      return { key, dismissed };
    },
  ),
];
