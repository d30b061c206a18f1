// The filters by which any figure names the messages behind it.
import { Type, type Static, type TObject } from '@sinclair/typebox';
import { SENTIMENT_LABELS } from '../../model/message.js';
import { TOPIC_SCORE } from '../../model/topic-score.js';
import { COUNTED, notBot, storedName } from '../filters.js';
import { sql, type Sql } from '../store.js';
import { CHATTER_KINDS, isByChatters } from '../streams/audience.js';
import { hasTerm } from '../trends/terms.js';
import type { Context } from './context.js';
import { EVENT_NAMES, withDetails } from './events.js';
import { EMOTE, oneOf, SCOPE, text } from './parameters.js';
import { badParameter } from './route.js';
import { resolveScope, within, type Scope } from './scope.js';

export const SEARCH = {
  ...Type.Partial(
    Type.Object({
      q: text(
        'Text that the message holds, in any case. No character is special, and spaces around it are ignored.',
      ),
      user: text('A login, with or without @. Where nobody has that login, a display name.'),
      sentiment: oneOf(SENTIMENT_LABELS, "The whole message's label."),
      profane: Type.Boolean(),
      emote: EMOTE,
      hashtag: text('A hashtag, with or without #.'),
      term: text('A whole word or pair of words, as /api/trends counts them.'),
      phrase: text("A phrase's name."),
      topic: text("A topic's name."),
      topicSentiment: oneOf(SENTIMENT_LABELS, 'The label for `topic`, which /api/topics counts.'),
      tag: text("An alert's `tag`.", 4000),
      event: oneOf(EVENT_NAMES, 'First messages, subscriptions, gifts, raids, cheers or paid messages.'),
      badge: text("A badge's name, such as moderator."),
      chatters: oneOf(CHATTER_KINDS, 'Those of `stream`, as /api/stream/audience counts them.'),
      counted: Type.Boolean({
        description: 'Whether to leave out notices and Shared Chat copies, as every figure does.',
      }),
      bots: Type.Boolean({ description: "False leaves out bots' messages, as rankings do." }),
    }),
  ).properties,
  ...SCOPE,
};

type SearchQuery = Static<TObject<typeof SEARCH>>;

export interface Search {
  scope: Scope;
  /** On a row of `messages AS m`. */
  condition: Sql;
  /** How often a message has the emote, hashtag or phrase, if just one of those is searched for. */
  uses?: Sql;
}

/** A login comes first, since anybody may take it as a display name. */
async function isLogin(context: Context, scope: Scope): Promise<boolean> {
  const searched = context.store.isBilled ? scope : { user: scope.user };
  const found = await context.store.query(
    sql`SELECT 1 FROM messages WHERE ${within(context, searched)} LIMIT 1`,
  );
  return found.length > 0;
}

export async function resolveSearch(context: Context, query: SearchQuery): Promise<Search> {
  const { sentiment, profane, emote, hashtag, phrase, topic, topicSentiment, tag } = query;
  if (topicSentiment && !topic) throw badParameter('topicSentiment', 'needs a "topic"');
  if (query.chatters && !query.stream) throw badParameter('chatters', 'needs a "stream"');
  const { listCount, listHas, lower, textHas } = context.store.dialect;
  const scope = await resolveScope(context, query);
  if (query.event && !query.from && !query.to) Object.assign(scope, scope.stream?.noticeRange);
  const name = scope.user !== undefined && !(await isLogin(context, scope)) && query.user!.trim();
  const q = query.q?.trim();
  const items = Object.entries({
    emotes: emote,
    hashtags: hashtag && storedName(hashtag),
    phrases: phrase,
  }).flatMap(([list, item]) => (item === undefined ? [] : { list: sql.raw(list), item }));
  const hasTopicLabel = (label: string): Sql =>
    sql`${sql.raw(TOPIC_SCORE.topic('item'))} = ${topic!} AND ${sql.raw(TOPIC_SCORE.hasLabel('item', label))}`;
  const isNamed = (shown: string): Sql => {
    const forms = [shown, shown.replace(/^@/, '')].map((form) => lower(sql`${form}`, shown));
    return sql`${lower(sql`TRIM(display_name)`, shown)} IN ${forms}`;
  };
  return {
    scope: name === false ? scope : { ...scope, user: undefined },
    condition: sql.and(
      query.counted && COUNTED,
      query.bots === false && notBot(context.filters),
      sentiment && sql`sentiment_label = ${sentiment}`,
      profane !== undefined && sql`profane = ${profane}`,
      ...items.map(({ list, item }) => listHas(list, item)),
      topic && listHas(sql`topics`, topic),
      topicSentiment && sql`${listCount(sql`topic_scores`, hasTopicLabel(topicSentiment))} > 0`,
      tag && listHas(sql`alert_tags`, tag),
      await withDetails(context, query),
      query.chatters && (await isByChatters(context, scope.stream!, query.chatters)),
      name !== false && isNamed(name),
      q && textHas(sql`text`, q),
      query.term && hasTerm(context.store, query.term),
    ),
    uses: items.length === 1 ? listCount(items[0].list, sql`item = ${items[0].item}`) : undefined,
  };
}
