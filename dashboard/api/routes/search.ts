import { Type } from '@sinclair/typebox';
import { storedName } from '../../filters.js';
import { sql } from '../../store.js';
import { findMessages } from '../messages.js';
import { EMOTE, oneOf, PAGING, SCOPE, text, USER } from '../parameters.js';
import { route } from '../route.js';
import { resolveScope } from '../scope.js';
import { Message, pageOf } from '../shapes.js';

const FILTERS = Type.Partial(
  Type.Object({
    q: text('Text that the message holds, in any case. No character is special.'),
    user: USER,
    sentiment: oneOf(['negative', 'neutral', 'positive']),
    profane: Type.Boolean(),
    emote: EMOTE,
    hashtag: text('A hashtag, with or without #.'),
    phrase: text("A phrase's name."),
    topic: text("A topic's name."),
  }),
).properties;

export const SEARCH_ROUTES = [
  route(
    {
      path: '/messages',
      summary: 'Search the messages, newest first',
      parameters: { ...FILTERS, ...SCOPE, ...PAGING },
      answer: pageOf(Message),
    },
    async (context, query) => {
      const { q, sentiment, profane, emote, hashtag, phrase, topic } = query;
      const { listHas, textHas } = context.store.dialect;
      const condition = sql.and(
        q && textHas(sql`text`, q),
        sentiment && sql`sentiment_label = ${sentiment}`,
        profane !== undefined && sql`profane = ${profane}`,
        emote && listHas(sql`emotes`, emote),
        hashtag && listHas(sql`hashtags`, storedName(hashtag)),
        phrase && listHas(sql`phrases`, phrase),
        topic && listHas(sql`topics`, topic),
      );
      return findMessages(context, await resolveScope(context, query), condition, query);
    },
  ),
];
