import { Type } from '@sinclair/typebox';
import { csvLine } from '../../../model/csv.js';
import { isUndated } from '../../../model/undated.js';
import { storedName } from '../../filters.js';
import { gatherVideos } from '../../gather.js';
import { CHATTER } from '../../statistics.js';
import { sql } from '../../store.js';
import { findConversation, findMessages, matching, orderBy } from '../messages.js';
import { MOST_DOWNLOADED } from '../limits.js';
import { CHANNEL, oneOf, PAGING, text, time } from '../parameters.js';
import { Download, fileName, HttpError, route } from '../route.js';
import { iso, parseTime } from '../scope.js';
import { resolveSearch, SEARCH } from '../search.js';
import { Message, MessageCount, pageOf } from '../shapes.js';
import { total } from '../sums.js';

const ORDER = {
  order: Type.Optional(oneOf(['newest', 'oldest'], 'Which come first. The newest by default.')),
};

const CSV_COLUMNS =
  'ts platform channel user_id username display_name text kind sentiment sentiment_label profane id video_id video_offset'.split(
    ' ',
  );
type Row = { ts: string } & Record<string, unknown>;
/** Without it, Excel reads UTF-8 as its local code page. */
const BYTE_ORDER_MARK = '\ufeff';

export const SEARCH_ROUTES = [
  route(
    {
      path: '/messages',
      summary: 'Search the messages',
      parameters: { ...SEARCH, ...ORDER, ...PAGING },
      answer: pageOf(Message),
    },
    async (context, query) => {
      const { scope, condition } = await resolveSearch(context, query);
      return findMessages(context, scope, condition, query);
    },
  ),

  route(
    {
      path: '/messages/count',
      summary: 'Count what a search finds',
      parameters: SEARCH,
      answer: MessageCount,
    },
    async (context, query) => {
      const { scope, condition, uses } = await resolveSearch(context, query);
      const [[found], horizon = 0] = await Promise.all([
        context.store.query<{ messages: number; chatters: number; uses: number }>(sql`
          SELECT COUNT(*) AS messages, COUNT(DISTINCT ${sql.raw(CHATTER)}) AS chatters,
            ${uses ? total(context, uses) : 0} AS uses
          FROM messages AS m WHERE ${matching(context, scope, condition)}`),
        context.store.horizon?.(),
      ]);
      return {
        messages: found?.messages ?? 0,
        chatters: found?.chatters ?? 0,
        uses: uses ? (found?.uses ?? 0) : null,
        keptFrom: (scope.from ?? 0) < horizon ? iso(horizon) : null,
      };
    },
  ),

  route(
    {
      path: '/messages/csv',
      summary: `What a search finds, as a file, with each video's messages together. Past ${MOST_DOWNLOADED} messages it is cut short, and its name says so`,
      parameters: { ...SEARCH, ...ORDER },
      answer: Type.String(),
    },
    async (context, { order = 'newest', ...query }) => {
      const { scope, condition } = await resolveSearch(context, query);
      const rows = await context.store.query<Row>(sql`
        SELECT ${sql.raw(CSV_COLUMNS.join(', '))} FROM messages AS m WHERE ${matching(context, scope, condition)}
        ${orderBy(order)} LIMIT ${MOST_DOWNLOADED + 1}`);
      const lines = gatherVideos(rows.slice(0, MOST_DOWNLOADED), (row) => [row.channel, row.video_id])
        .map((row): Record<string, unknown> => ({ ...row, ts: isUndated(row.ts) ? null : row.ts }))
        .map((row) => csvLine(CSV_COLUMNS.map((name) => row[name])));
      const part = rows.length > MOST_DOWNLOADED ? `${order}-${MOST_DOWNLOADED}` : null;
      return new Download(
        fileName([scope.channel ?? 'all', scope.stream?.videoId, 'messages', part], 'csv'),
        'text/csv; charset=utf-8',
        BYTE_ORDER_MARK + csvLine(CSV_COLUMNS) + lines.join(''),
      );
    },
  ),

  route(
    {
      path: '/messages/around',
      summary: 'A message with the ten before and after it in its channel, within an hour, oldest first',
      parameters: {
        id: text("The message's `id`.", 4000),
        at: time('Its `ts`.'),
        channel: Type.Optional(CHANNEL),
      },
      answer: Type.Object({ items: Type.Array(Message) }),
    },
    async (context, { id, at, channel }) => {
      const stored = channel && storedName(channel);
      const items = await findConversation(context, { id, at: parseTime('at', at), channel: stored });
      if (items.length === 0)
        throw new HttpError(404, 'No message with that id, time and channel is stored.', 'id');
      return { items };
    },
  ),
];
