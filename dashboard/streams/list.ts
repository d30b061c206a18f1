// The streams of `stream_stats`, without the figures that need every chatter's history.
import { byText } from '../../model/order.js';
import { periodsSql, SILENCE_MS } from '../../model/streams.js';
import { inChannel, notHidden, type Filters } from '../filters.js';
import { sql, type Store } from '../store.js';
import { spanReader, SUMS, type Period, type Span } from './days.js';

const MINUTE = 60_000;

/** Times are epoch milliseconds, and a range leaves out its `to`. */
export interface Stream extends Pick<Span, (typeof SUMS)[number] | 'peak'> {
  /** Within its channel: the video's id, or else the start in ISO 8601. */
  id: string;
  channel: string | null;
  kind: 'video' | 'live' | 'chat';
  videoId: string | null;
  period?: Period;
  startedAt: number;
  endedAt: number;
  /** The start of the first minute that reaches `peak`. */
  peakAt: number;
  /** Holds its messages, and is in whole minutes where that takes in no other stream's. */
  range: { from: number; to: number };
  /** Wider, since a subscription or a raid may come before the first message or after the last. */
  noticeRange: { from: number; to: number };
  /** Whether a video of its channel lies in that time too. */
  overlapsVideo: boolean;
}

/** Joins the spans that midnights cut apart. Each result lists one channel's, or one video's, in order of time. */
function join(spans: Span[]): Span[][] {
  const chats = new Map<string, Span[]>();
  for (const span of spans.toSorted((a, b) => a.oldest - b.oldest)) {
    const key = JSON.stringify([span.room, span.video]);
    const chat = chats.get(key) ?? chats.set(key, []).get(key)!;
    const last = chat.at(-1);
    if (last?.live !== span.live || (!span.video && !span.live && span.oldest - last.newest >= SILENCE_MS)) {
      chat.push({ ...span });
      continue;
    }
    for (const sum of SUMS) last[sum] += span[sum];
    last.newest = span.newest;
    if (span.peak > last.peak) [last.peak, last.peak_minute] = [span.peak, span.peak_minute];
    if (span.origin !== null) last.origin = Math.max(last.origin ?? span.origin, span.origin);
  }
  return [...chats.values()];
}

function describe(chat: Span[], periods: Map<string, Period>, videos: Span[]): Stream[] {
  const periodOf = ({ room, live }: Span): Period | undefined => periods.get(JSON.stringify([room, live]));
  const taken = chat.map((span) => ({
    from: periodOf(span)?.began ?? span.oldest,
    to: periodOf(span)?.until ?? span.newest + 1,
  }));
  return chat.map((span, at) => {
    const period = periodOf(span);
    const startedAt = period?.began ?? (span.video ? span.origin : null) ?? span.oldest;
    const endedAt = Math.max(span.newest, period ? Math.min(period.seen, period.until) : 0);
    const widened = (slack: number): Stream['range'] => ({
      from: Math.max(
        Math.floor(Math.min(startedAt, span.oldest) / MINUTE) * MINUTE - slack,
        taken[at - 1]?.to ?? 0,
      ),
      to: Math.min(Math.ceil((endedAt + 1) / MINUTE) * MINUTE + slack, taken[at + 1]?.from ?? Infinity),
    });
    const noticeRange = period ? taken[at] : widened(SILENCE_MS / 2 - MINUTE);
    const range = widened(0);
    const [from, to] = [Math.min(range.from, noticeRange.from), Math.max(range.to, noticeRange.to)];
    return {
      ...span,
      id: span.video || new Date(startedAt).toISOString(),
      channel: span.room || null,
      kind: span.video ? 'video' : period ? 'live' : 'chat',
      videoId: span.video || null,
      peakAt: span.peak_minute * MINUTE,
      ...{ period, startedAt, endedAt, range, noticeRange },
      overlapsVideo: videos.some(
        ({ room, oldest, newest }) => room === span.room && oldest < to && newest >= from,
      ),
    };
  });
}

/** Newest first. */
function streamsOf(spans: Span[], periods: Period[]): Stream[] {
  const chats = join(spans);
  const byId = new Map(periods.map((period) => [JSON.stringify([period.room, period.id]), period]));
  const videos = chats.flat().filter(({ video }) => video);
  return chats
    .flatMap((chat) => describe(chat, byId, chat[0].video ? [] : videos))
    .sort(
      (a, b) => b.startedAt - a.startedAt || byText(b.id, a.id) || byText(a.channel ?? '', b.channel ?? ''),
    );
}

/**
 * Lists the streams of a channel, or of all, newest first. It goes back only until `isEnough` says so of those
 * found, which spares a large store most of its days.
 */
export type StreamLister = (
  channel: string | undefined,
  isEnough: (newest: Stream[]) => boolean,
) => Promise<Stream[]>;

export function streamLister(store: Store, filters: Filters): StreamLister {
  const readSpans = spanReader(store, filters);
  return async (channel, isEnough) => {
    const visible = sql`(SELECT * FROM streams WHERE ${notHidden(filters)} AND ${inChannel(store.isBilled ? undefined : channel)})`;
    const periods = await store.query<Period>(
      sql.raw(`${periodsSql(visible.render(store.dialect), store.dialect)} ORDER BY began, id`),
    );
    let streams: Stream[] = [];
    for await (const { spans, since = -Infinity } of readSpans(channel, periods)) {
      // Any earlier day may hold more of a video, and a stream that starts near the cut may have begun before it.
      streams = streamsOf(spans, periods).filter(({ startedAt }) => startedAt >= since + SILENCE_MS);
      if (!spans.some(({ video }) => video) && isEnough(streams)) break;
    }
    return streams;
  };
}

/** How long the chat after a video or a live period is taken for the wait until the next one. */
const OFFLINE_MS = 7 * 86_400_000;

/**
 * The stream that a channel opens on, if its newest streams are enough to tell, as all of them are.
 * `future` is when times begin to be wrong.
 */
export function lastStream(newest: Stream[], future: number, isAll: boolean): Stream | undefined {
  const past = newest.filter(({ startedAt }) => startedAt < future);
  const isOld = ({ endedAt }: Stream): boolean => past[0].endedAt - endedAt >= OFFLINE_MS;
  const found = past.find((stream) => stream.kind !== 'chat' && !isOld(stream));
  return found ?? (isAll || past.some(isOld) ? (past[0] ?? newest[0]) : undefined);
}
