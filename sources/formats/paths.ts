// What the names that chat tools give their files tell about them.
import type { LogFile } from './file-format.js';
import { midnight } from './calendar.js';

/** `otter-2023-11-14.log`, or `otter-<stream id>.log`. */
const CHATTERINO =
  /(?:^|\/)(\w{1,25})-(?:\d{4}-\d\d-\d\d|\d{10,})(?:(?: -)? copy)?(?: ?\(\d+\))?\.log(?:\.gz)?$/i;
/** TwitchDownloader's `[11-14-23] Otter - A title - Chat.txt`. */
const DOWNLOAD = /\/\[\d\d?-\d\d?-\d\d\] (\w{1,25}) - [^/]*$/;
const CHANNELS = [
  /\/(\w{1,25}) chatlog\//i,
  /\/Channels\/(\w{1,25})\/[^/]*$/,
  CHATTERINO,
  DOWNLOAD,
  /\/#(\w{1,25})\b[^/]*$/,
];
/** Chatterino's logs that gather lines from many channels. */
const NOT_CHANNELS = /^(mentions|whispers|live|automod)$/;
const DAYS = [
  /(?<!\d)(?<year>(?:19|20)\d\d)[-_.](?<month>\d\d?)[-_.](?<day>\d\d?)(?!\d)[^/]*$/,
  /(?<!\d)(?<year>20\d\d)(?<month>\d\d)(?<day>\d\d)(?!\d)[^/]*$/,
  /\/\[(?<month>\d\d?)-(?<day>\d\d?)-(?<year>\d\d)\] [^/]*$/,
  /\/(?<year>20\d\d)\/(?<month>\d\d?)\/(?<day>\d\d?)(?:\/[^/]*|\.[^/]*)$/,
];
const VIDEOS = [
  /[[\-/]([\w-]{11})\]?\.live_chat\.json[^/]*$/i,
  /(?:\/|\[|\bv)(\d{9,10})\]?(?:[ _.-][^/]*)?$/,
];

const withForwardSlashes = (path: string): string => path.replaceAll('\\', '/');

export function hasChatterinoName(path: string): boolean {
  return CHATTERINO.test(withForwardSlashes(path));
}

/** Whether a file is named as the chat of a video is. */
export function hasVideoName(path: string): boolean {
  return (
    DOWNLOAD.test(withForwardSlashes(path)) || (videoInPath(path) !== null && dayInPath(path) === undefined)
  );
}

/** Gives the channel that a file's path names. It tells the user when it is first asked. */
export function channelFinder(file: LogFile): () => string | null {
  const name = firstMatch(CHANNELS, file.path)?.[1].toLowerCase();
  if (name === undefined || NOT_CHANNELS.test(name)) return () => null;
  return () => {
    file.assume('its channel was taken from its path', name);
    return name;
  };
}

/** The midnight of the date in a path, as a wall time. */
export function dayInPath(path: string): number | undefined {
  const parts = firstMatch(DAYS, path)?.groups;
  const day = parts && midnight(Number(parts.year.padStart(4, '20')), Number(parts.month), Number(parts.day));
  return day !== undefined && day >= 0 ? day : undefined;
}

export function videoInPath(path: string): string | null {
  return firstMatch(VIDEOS, path)?.[1] ?? null;
}

function firstMatch(patterns: readonly RegExp[], path: string): RegExpExecArray | undefined {
  return patterns.map((pattern) => pattern.exec(withForwardSlashes(path))).find((match) => match !== null);
}
