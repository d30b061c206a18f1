import type { SentimentLabel } from '../../model/message.js';
import { COUNTED, notBot, notHidden, storedName, type Filters } from '../filters.js';
import { gatherVideos } from '../gather.js';
import { sql, type Sql, type Store, type TimeRange } from '../store.js';
import { SLOT_MS } from './baseline.js';
import { CONTEXT_MS, detectBursts, isCrowd } from './detect.js';
import type { Highlight } from './highlight.js';
import { originFinder, videoLink, type Origin } from './origins.js';
import { readDetails, readSeries, type Details, type Moment } from './queries.js';

export { formatOffset, HIGHLIGHT_FORMATS, type HighlightFormat } from './exports.js';
export type { Highlight } from './highlight.js';

/** `from` and `to` are epoch milliseconds, and bound when a highlight starts. */
export interface HighlightOptions extends Filters, TimeRange {
  channel?: string;
  /** A further condition on the messages, such as their video. */
  only?: Sql;
  /** How many of the strongest to give (20). */
  limit?: number;
}

/** Greetings fill the first minute of a stream. */
const OPENING_MS = 60_000;

/** The most moments that one query describes. */
const BATCH = 100;

/** A crowd's mean lies nearer to zero than one message's score. */
const MOOD_THRESHOLD = 0.15;

/** The strongest moments when chat erupted, in order of time, except that a video's stay together. */
export async function findHighlights(store: Store, options: HighlightOptions = {}): Promise<Highlight[]> {
  const { channel, from, to, limit = 20 } = options;
  const rooms = sql.and(
    COUNTED,
    notHidden(options),
    options.only,
    channel !== undefined && sql`channel = ${storedName(channel)}`,
  );
  const filter = sql.and(rooms, notBot(options));
  const context = {
    from: from === undefined ? from : Math.floor((from - CONTEXT_MS) / SLOT_MS) * SLOT_MS,
    to: to === undefined ? to : Math.ceil((to + CONTEXT_MS) / SLOT_MS) * SLOT_MS,
  };
  const moments = (await readSeries(store, filter, context))
    .flatMap(({ slots, users, ...room }) =>
      detectBursts({ slots, users }).map((burst) => ({ ...room, ...burst })),
    )
    .filter(({ start }) => start >= (from ?? -Infinity) && start < (to ?? Infinity))
    .sort(
      (a, b) =>
        b.strength - a.strength || a.start - b.start || String(a.channel).localeCompare(String(b.channel)),
    );

  const originOf = originFinder(store, rooms, context);
  const found: Highlight[] = [];
  while (found.length < limit && moments.length > 0) {
    const batch = moments.splice(0, Math.min(BATCH, limit + 10));
    for (const [index, details] of (await readDetails(store, filter, batch)).entries()) {
      if (!details || !isCrowd(batch[index], details.users)) continue;
      const origin = await originOf(batch[index], details.videoStart);
      if (origin.kind !== 'chat' && batch[index].start - origin.time < OPENING_MS) continue;
      found.push(describe(found.length + 1, batch[index], details, origin));
    }
  }
  const inOrder = found.slice(0, limit).sort((a, b) => Date.parse(a.start) - Date.parse(b.start));
  return gatherVideos(inOrder, (each) => [each.channel, each.videoId]);
}

const round = (value: number, digits: number): number => Number(value.toFixed(digits));
const iso = (time: number): string => new Date(time).toISOString();

function moodOf(sentiment: number): SentimentLabel {
  return Math.abs(sentiment) < MOOD_THRESHOLD ? 'neutral' : sentiment > 0 ? 'positive' : 'negative';
}

function describe(rank: number, moment: Moment, details: Details, origin: Origin): Highlight {
  const { platform, users, messages, emotes, sentiment, title } = details;
  const offset = Math.floor((moment.start - origin.time) / 1000);
  return {
    rank,
    title,
    channel: moment.channel,
    start: iso(moment.start),
    end: iso(moment.end),
    offset,
    streamStart: iso(origin.time),
    offsetFrom: origin.kind,
    videoId: moment.videoId,
    link: videoLink(platform, moment.videoId, offset),
    users,
    messages,
    peak: moment.peak,
    baseline: round(moment.baseline, 1),
    score: round(moment.score, 1),
    emotes,
    sentiment: sentiment === null ? null : round(sentiment, 2),
    mood: sentiment === null ? null : moodOf(sentiment),
  };
}
