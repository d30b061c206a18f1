// Which stream a page shows, and what it is called.
import { useEffect } from 'preact/hooks';
import { isUndated } from '../../model/undated.js';
import type { Status, Stream } from '../api/shapes.js';
import { useApi } from './api.js';
import { clock, minute } from './format.js';
import { changed, currentChannel, currentQuery, currentRoute, linkTo } from './location.js';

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
export function streamLabel(stream: Stream): string {
  const hasDate = stream.kind !== 'chat' && !isUndated(stream.startedAt);
  return hasDate ? `${minute(stream.startedAt)} · ${streamName(stream)}` : streamName(stream);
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
