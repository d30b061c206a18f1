// Which stream a page shows, and what it is called.
import { useEffect } from 'preact/hooks';
import { isUndated } from '../../model/undated.js';
import type { Audience, Status, Stream } from '../api/shapes.js';
import { useApi } from './api.js';
import { clock, minute } from './format.js';
import {
  changed,
  currentChannel,
  currentQuery,
  currentRoute,
  linkTo,
  linkToMessages,
  linkToMinute,
  type Query,
} from './location.js';

/** Twitch's limit. A chat that goes on for longer without a silence is not a stream to open on. */
const LONGEST_STREAM_MS = 48 * 3_600_000;

/** The pages that chart time, on which videos that have only offsets would be summed. */
const CHARTING = ['', 'channel', 'emote', 'user', 'topics'];

const lengthOf = ({ startedAt, endedAt }: Stream): number => Date.parse(endedAt) - Date.parse(startedAt);

export const streamLength = (stream: Stream): string => clock(lengthOf(stream) / 1000);

export function streamName({ title, videoId, startedAt }: Stream): string {
  return title ?? (videoId ? `Video ${videoId}` : `Chat from ${minute(startedAt)}`);
}

/** A name that tells it from others of the same title. */
export function streamLabel(stream: Stream, withChannel = false): string {
  const hasDate = stream.kind !== 'chat' && !isUndated(stream.startedAt);
  const channel = withChannel && stream.channel && `#${stream.channel}`;
  return [channel, hasDate && minute(stream.startedAt), streamName(stream)].filter(Boolean).join(' · ');
}

export const isSameStream = (a: Stream, b: Stream): boolean => a.id === b.id && a.channel === b.channel;

/** What names a stream to the API, or to a link to its messages. */
export const queryOf = ({ channel, id }: Stream): Query => ({ channel, stream: id });

export const linkToPeak = (stream: Stream): string => linkToMinute(queryOf(stream), stream.peakAt);

/** The messages of a stream's chatters, or of its new or returning ones. None of them is a bot. */
export function linkToChatters(stream: Stream, chatters?: 'new' | 'returning'): string {
  return linkToMessages({ ...queryOf(stream), chatters, bots: false });
}

/** Most events are notices, which other figures leave out. */
export function linkToEvents(stream: Stream, event: string, user?: string | null): string {
  return linkToMessages({ ...queryOf(stream), event, user, counted: null });
}

/** The messages of the first minute with the most viewers, if any was polled. */
export function linkToMostViewed(stream: Stream, viewers: Audience['viewers']): string | undefined {
  if (viewers.length === 0) return undefined;
  const { ts } = viewers.reduce((most, each) => (each.viewers > most.viewers ? each : most));
  return linkToMinute(queryOf(stream), ts);
}

export function linkToStream({ channel, id }: Pick<Stream, 'channel' | 'id'>): string {
  return linkTo('/', { channel, stream: id, range: null, from: null, to: null });
}

/** The stream in the address, or the last one where a page opens on that. */
export function useStream(status: Status): { stream?: Stream; error?: string; isLoading?: boolean } {
  const { page } = currentRoute();
  const { stream: named, range, from, to } = currentQuery();
  const hasRange = !!(range || from || to);
  const isOffsets = !!status.lastAt && isUndated(status.lastAt) && CHARTING.includes(page);
  const opensOnLast = isOffsets || (page === 'channel' && !hasRange && !!status.lastAt);
  const wanted = named ?? (opensOnLast ? 'last' : undefined);
  const channel = currentChannel();
  const { data, error, isStale } = useApi<Stream>(wanted ? '/api/stream' : null, { channel, stream: wanted });

  const isCurrent = !isStale || (data?.id === wanted && (!channel || data?.channel === channel));
  const suits = ({ kind }: Stream): boolean =>
    kind !== 'chat' || (isOffsets ? !from && !to : !hasRange && lengthOf(data!) <= LONGEST_STREAM_MS);
  const stream = wanted && isCurrent && data && (named || suits(data)) ? data : undefined;
  // Links then keep the stream. A live page moves on to the next one.
  useEffect(() => {
    if (!stream || named) return;
    history.replaceState(null, '', changed({ stream: status.live ? 'last' : stream.id, range: null }));
    dispatchEvent(new Event('popstate'));
  });
  return { stream, error: named && isCurrent ? error : undefined, isLoading: !!wanted && !isCurrent };
}
