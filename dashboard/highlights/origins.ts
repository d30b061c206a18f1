// Where a highlight's clock starts, and how to reach that place in the video.
import { during, sql, type Sql, type Store, type TimeRange } from '../store.js';
import { BREAK_MS } from './baseline.js';
import { roomKey, type Moment } from './queries.js';

export interface Origin {
  /** `video`: the messages' own offsets. `stream`: a known live period. `chat`: the first message after a break. */
  kind: 'video' | 'stream' | 'chat';
  /** Epoch milliseconds. */
  time: number;
}

/** How far before a range the start of a stream is looked for. Twitch ends a stream after 48 hours. */
const LONGEST_STREAM_MS = 48 * 3_600_000;

/** A stream that has no end is taken to last this long after it was last seen live. */
const SEEN_SLACK_MS = 10 * 60_000;

/** Gives each moment's origin, reading the streams and the stretches of chat once, and only if needed. */
export function originFinder(
  store: Store,
  filter: Sql,
  { from, to }: TimeRange,
): (moment: Moment, videoStart: number | null) => Promise<Origin> {
  const range = { from: from === undefined ? from : from - LONGEST_STREAM_MS, to };
  let streams: ReturnType<typeof readStreams> | undefined;
  let stretches: ReturnType<typeof readStretches> | undefined;
  return async (moment, videoStart) => {
    if (videoStart !== null) return { kind: 'video', time: Math.round(videoStart) };
    const stream = (await (streams ??= readStreams(store, range))).findLast(
      ({ channel, began, ended }) => channel === moment.channel && began < moment.end && moment.start < ended,
    );
    if (stream) return { kind: 'stream', time: stream.began };
    const key = roomKey(moment);
    const stretch = (await (stretches ??= readStretches(store, filter, range))).findLast(
      ({ channel, video_id: videoId, began }) => began < moment.end && roomKey({ channel, videoId }) === key,
    );
    return { kind: 'chat', time: Math.min(stretch?.began ?? Infinity, moment.start) };
  };
}

function readStreams(
  store: Store,
  range: TimeRange,
): Promise<{ channel: string; began: number; ended: number }[]> {
  const { epochMs } = store.dialect;
  return store.query(sql`
    SELECT channel, ${epochMs(sql`started_at`)} AS began,
      COALESCE(${epochMs(sql`ended_at`)}, ${epochMs(sql`seen_at`)} + ${SEEN_SLACK_MS}) AS ended
    FROM streams WHERE ${during('started_at', range)} ORDER BY began`);
}

function readStretches(
  store: Store,
  filter: Sql,
  range: TimeRange,
): Promise<{ channel: string | null; video_id: string | null; began: number }[]> {
  const { divide, epochMs } = store.dialect;
  // No break fits inside a period of its own length, so the first and last message of each are enough.
  return store.query(sql`
    SELECT channel, video_id, began FROM (
      SELECT channel, video_id, began, LAG(ended) OVER (PARTITION BY channel, video_id ORDER BY began) AS previous
      FROM (
        SELECT channel, video_id, MIN(ms) AS began, MAX(ms) AS ended FROM (
          SELECT channel, video_id, ${epochMs(sql`ts`)} AS ms FROM messages WHERE ${filter} AND ${during('ts', range)}
        ) AS said GROUP BY channel, video_id, ${divide(sql`ms`, BREAK_MS)}
      ) AS periods
    ) AS paired WHERE previous IS NULL OR began - previous >= ${BREAK_MS} ORDER BY began`);
}

/** Hours, minutes and seconds. */
export function clockParts(seconds: number): [number, number, number] {
  return [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60];
}

/** A link into a video. Where a log names no platform, the shape of the id tells. */
export function videoLink(platform: string | null, videoId: string | null, seconds: number): string | null {
  const [, twitchId] = /^v?(\d+)$/.exec(videoId ?? '') ?? [];
  if (twitchId && (platform ?? 'twitch') === 'twitch') {
    const [hours, minutes, rest] = clockParts(seconds);
    return `https://www.twitch.tv/videos/${twitchId}?t=${hours}h${minutes}m${rest}s`;
  }
  const isYouTube = /^[\w-]{11}$/.test(videoId ?? '') && (platform ?? 'youtube') === 'youtube';
  return isYouTube ? `https://www.youtube.com/watch?v=${videoId}&t=${seconds}s` : null;
}
