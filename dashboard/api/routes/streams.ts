import { Type } from '@sinclair/typebox';
import { SCORE_SCALE } from '../../../model/tally.js';
import { moodSums } from '../../../model/views.js';
import { COUNTED } from '../../filters.js';
import { sql } from '../../store.js';
import { readAudience } from '../../streams/audience.js';
import type { Stream as Found } from '../../streams/list.js';
import type { Context } from '../context.js';
import { slicePage } from '../paging.js';
import { CHANNEL, PAGING, STREAM, text } from '../parameters.js';
import { badParameter, route } from '../route.js';
import { findStream, iso, resolveScope, scopeOfStream, within } from '../scope.js';
import { bucketFor } from '../series.js';
import { Audience, Comparison, pageOf, Stream } from '../shapes.js';
import { total } from '../sums.js';

const ONE = { channel: Type.Optional(CHANNEL), stream: STREAM };

const offset = (description: string) =>
  Type.Optional(Type.Integer({ minimum: 0, maximum: 1e10, description }));

const meanOf = ({ score, scored }: { score: number; scored: number }): number | null =>
  scored > 0 ? score / scored / SCORE_SCALE : null;

function present(stream: Found): Stream {
  return {
    ...stream,
    title: stream.period?.title ?? null,
    startedAt: iso(stream.startedAt),
    endedAt: iso(stream.endedAt),
    peakPerMinute: stream.peak,
    peakAt: iso(stream.peakAt),
    peakViewers: stream.period?.peak_viewers ?? null,
    sentiment: meanOf(stream),
  };
}

/** A stream's messages in buckets of `step`, from one offset to another. All three are milliseconds. */
async function curveOf(context: Context, stream: Found, from: number, to: number, step: number) {
  const { dialect } = context.store;
  const { score, scored } = moodSums(dialect);
  const start = stream.startedAt + from;
  const rows = await context.store.query<Record<'bucket' | 'messages' | 'score' | 'scored', number>>(sql`
    SELECT ${dialect.divide(sql`${dialect.epochMs(sql`ts`)} - ${start}`, step)} AS bucket, COUNT(*) AS messages,
      ${total(context, sql.raw(score))} AS score, ${total(context, sql.raw(scored))} AS scored
    FROM messages AS m WHERE ${COUNTED} AND ${within(context, scopeOfStream(stream, { from: start, to: stream.startedAt + to }))}
    GROUP BY 1`);
  const byBucket = new Map(rows.map((row) => [row.bucket, row]));
  const length = Math.ceil((Math.min(stream.startedAt + to, stream.endedAt + 1) - start) / step);
  return Array.from({ length }, (_, at) => {
    const row = byBucket.get(at);
    return { messages: row?.messages ?? 0, sentiment: row ? meanOf(row) : null };
  });
}

export const STREAM_ROUTES = [
  route(
    {
      path: '/streams',
      summary: 'Videos, live periods and runs of chat, newest first',
      parameters: { channel: ONE.channel, ...PAGING },
      answer: pageOf(Stream),
    },
    async (context, query) => {
      const { channel } = await resolveScope(context, query);
      const streams = await context.streams(channel, (newest) => slicePage(newest, query).next !== null);
      return slicePage(streams.map(present), query);
    },
  ),

  route({ path: '/stream', summary: 'One stream', parameters: ONE, answer: Stream }, async (context, query) =>
    present(await findStream(context, query)),
  ),

  route(
    {
      path: '/stream/audience',
      summary:
        "A stream's new and returning chatters, badges, subscriptions, gifts, raids, payments and viewers",
      parameters: ONE,
      answer: Audience,
    },
    async (context, query) => readAudience(context, await findStream(context, query)),
  ),

  route(
    {
      path: '/stream/comparison',
      summary: "Two streams' messages and sentiment, by time from their starts",
      parameters: {
        ...ONE,
        other: text('The second stream, named like `stream`.', 1000),
        otherChannel: Type.Optional(text("The second stream's channel, if it is not `channel`.")),
        fromOffset: offset('The seconds from the starts at which to begin.'),
        toOffset: offset('The seconds at which to end. By default, with the longer stream.'),
      },
      answer: Comparison,
    },
    async (context, query) => {
      const streams = await Promise.all([
        findStream(context, query),
        findStream(context, { channel: query.otherChannel ?? query.channel, stream: query.other }, 'other'),
      ]);
      const longest = Math.ceil(
        Math.max(...streams.map((each) => each.endedAt + 1 - each.startedAt), 1) / 1000,
      );
      const { fromOffset = 0 } = query;
      const toOffset = Math.min(query.toOffset ?? longest, longest);
      if (fromOffset >= toOffset)
        throw badParameter('fromOffset', 'must be less than "toOffset" and the longer stream\'s length');
      const bucketSeconds = bucketFor(toOffset - fromOffset);
      const curves = streams.map(async (stream) => ({
        stream: present(stream),
        points: await curveOf(context, stream, fromOffset * 1000, toOffset * 1000, bucketSeconds * 1000),
      }));
      return { fromOffset, toOffset, bucketSeconds, curves: await Promise.all(curves) };
    },
  ),
];
