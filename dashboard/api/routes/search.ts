import { Type } from '@sinclair/typebox';
import { sql } from '../../store.js';
import { findMessages, matching } from '../messages.js';
import { oneOf, PAGING } from '../parameters.js';
import { route } from '../route.js';
import { iso } from '../scope.js';
import { resolveSearch, SEARCH } from '../search.js';
import { Message, MessageCount, pageOf } from '../shapes.js';
import { total } from '../sums.js';

const ORDER = {
  order: Type.Optional(oneOf(['newest', 'oldest'], 'Which come first. The newest by default.')),
};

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
        context.store.query<{ messages: number; uses: number }>(sql`
          SELECT COUNT(*) AS messages, ${uses ? total(context, uses) : 0} AS uses
          FROM messages WHERE ${matching(context, scope, condition)}`),
        context.store.horizon?.(),
      ]);
      return {
        messages: found?.messages ?? 0,
        uses: uses ? (found?.uses ?? 0) : null,
        keptFrom: (scope.from ?? 0) < horizon ? iso(horizon) : null,
      };
    },
  ),
];
