import { Type } from '@sinclair/typebox';
import { sql } from '../../store.js';
import { now } from '../clock.js';
import type { Context } from '../context.js';
import { CHANNEL, PAGING, RANGE, RANGES, time } from '../parameters.js';
import { rank, rankBy } from '../rankings.js';
import { route } from '../route.js';
import { knownChannel, parseTime, resolveScope, type Scope } from '../scope.js';
import { Channel, ChannelSummary, pageOf } from '../shapes.js';
import { partialSums, total } from '../sums.js';

const PERIODS = {
  last5Minutes: 300,
  lastHour: RANGES['1h'],
  lastDay: RANGES['24h'],
  lastWeek: RANGES['7d'],
  lastMonth: RANGES['30d'],
};

/** For each named number of seconds, the messages in that time before `end`. */
export async function countLatest<Name extends string>(
  context: Context,
  scope: Scope,
  periods: Record<Name, number>,
  end: number,
): Promise<Record<Name, number>> {
  const counts = await Promise.all(
    Object.entries<number>(periods).map(async ([name, seconds]) => {
      const sums = await partialSums(context, 'channel_stats', {
        ...scope,
        from: Math.max(0, end - seconds * 1000),
        to: end,
      });
      return sql`(SELECT ${total(context, sql`messages`)} FROM ${sums}) AS ${sql.column(name)}`;
    }),
  );
  const [row] = await context.store.query<Record<Name, number>>(sql`SELECT ${sql.join(counts)}`);
  return row ?? Object.fromEntries(Object.keys(periods).map((name) => [name, 0]));
}

export const CHANNEL_ROUTES = [
  route(
    {
      path: '/channels',
      summary: 'Channels, busiest first',
      parameters: { ...RANGE, ...PAGING },
      answer: pageOf(Channel),
    },
    async (context, query) => {
      const sums = await partialSums(context, 'channel_stats', await resolveScope(context, query));
      const { items, next } = await rankBy(context, sums, sql`channel`, sql`messages`, query);
      return { items: items.map(({ name, count }) => ({ channel: name, messages: count })), next };
    },
  ),

  route(
    {
      path: '/channel/:channel',
      summary: "A channel's messages in all and lately, and its top ten emotes",
      parameters: { channel: CHANNEL, at: Type.Optional(time('When the periods end, if not now.')) },
      answer: ChannelSummary,
    },
    async (context, query) => {
      const end = query.at === undefined ? now(context) : parseTime('at', query.at);
      const channel = await knownChannel(context, query.channel);
      const [census, latest, emotes] = await Promise.all([
        context.census(),
        countLatest(context, { channel }, PERIODS, end),
        rank(context, 'emotes', { channel }, { limit: 10, bots: false }),
      ]);
      return {
        channel,
        total: census.reduce((sum, each) => sum + (each.channel === channel ? each.messages : 0), 0),
        ...latest,
        topEmotes: emotes.items.map(({ name, count, image = null }) => ({
          emote: name,
          occurrences: count,
          image,
        })),
      };
    },
  ),
];
