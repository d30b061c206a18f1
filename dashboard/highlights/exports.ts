import { csvLine } from '../../model/csv.js';
import { isUndated } from '../../model/undated.js';
import type { Highlight } from './highlight.js';
import { clockParts } from './origins.js';

export type HighlightFormat = 'csv' | 'json' | 'edl' | 'chapters';

interface Exporter {
  contentType: string;
  extension: string;
  write(highlights: readonly Highlight[]): string;
}

const two = (number: number): string => String(number).padStart(2, '0');

/** Such as `4:05` or `1:04:05`. */
export function formatOffset(seconds: number): string {
  const [hours, minutes, rest] = clockParts(seconds);
  return hours > 0 ? `${hours}:${two(minutes)}:${two(rest)}` : `${minutes}:${two(rest)}`;
}

const secondsOf = ({ start, end }: Highlight): number => (Date.parse(end) - Date.parse(start)) / 1000;
const emotesOf = ({ emotes }: Highlight): string => emotes.map(({ emote }) => emote).join(' ');

/** Text that stays on its own short line. */
function oneLine(text: string): string {
  const plain = text.replace(/[\s\p{Cc}\u202a-\u202e\u2066-\u2069]+/gu, ' ').trim();
  return [...plain].slice(0, 70).join('');
}

function csv(highlights: readonly Highlight[]): string {
  const header =
    'rank channel start end time offset offset_from users messages peak baseline score emotes sentiment mood link title video_id';
  const rows = highlights.map((each) => [
    ...[each.rank, each.channel, ...[each.start, each.end].map((time) => (isUndated(time) ? null : time))],
    // A spreadsheet would read 4:05 as hours and minutes.
    ...[clockParts(each.offset).map(two).join(':'), each.offset, each.offsetFrom],
    ...[each.users, each.messages, each.peak, each.baseline, each.score],
    ...[emotesOf(each), each.sentiment, each.mood, each.link, each.title, each.videoId],
  ]);
  return [header.split(' '), ...rows].map(csvLine).join('');
}

function streamName({ channel, videoId, streamStart }: Highlight): string {
  const start = isUndated(streamStart)
    ? `from ${formatOffset(Math.floor(Date.parse(streamStart) / 1000))}`
    : `${streamStart.slice(0, 10)} ${streamStart.slice(11, 16).replace(':', '')}Z`;
  return `${channel ?? 'chat'} ${videoId ?? start}`;
}

/** Chat reacts to what has already happened, so a clip starts this many seconds sooner. */
const LEAD_IN = 15;
const MAX_EVENTS = 999;

/** CMX 3600. Every cut is on a whole second, so the list fits any frame rate. */
function edl(highlights: readonly Highlight[]): string {
  const timecode = (seconds: number): string => `${clockParts(seconds).map(two).join(':')}:00`;
  // Editors read ASCII, and some take | and * for the start of a field wherever they stand.
  const comment = (text: string): string => oneLine(text).replace(/[^ -~]|[|*]/gu, '_');
  // An editor takes the clips of one reel from one source, so several streams get a reel each.
  const names = [...new Set(highlights.map(streamName))];
  const reel = (highlight: Highlight): string =>
    names.length > 1 ? `R${String(names.indexOf(streamName(highlight)) + 1).padStart(3, '0')}` : 'AX';
  let recorded = 0;
  const events = highlights
    .filter(({ rank }) => rank <= MAX_EVENTS)
    .flatMap((highlight, index) => {
      const source = [Math.max(0, highlight.offset - LEAD_IN), highlight.offset + secondsOf(highlight)];
      const record = [recorded, (recorded += source[1] - source[0])];
      return [
        `${String(index + 1).padStart(3, '0')}  ${reel(highlight).padEnd(8)} AA/V  C        ${[...source, ...record].map(timecode).join(' ')}`,
        `* FROM CLIP NAME: ${comment(streamName(highlight))}`,
        `* COMMENT: ${comment(`${highlight.users} chatters ${highlight.title ?? ''}`)}`,
        '',
      ];
    });
  return ['TITLE: Chat highlights', 'FCM: NON-DROP FRAME', '', ...events]
    .map((line) => `${line}\r\n`)
    .join('');
}

// YouTube wants a first chapter at 0:00, three or more in all, and none shorter than ten seconds.
const SHORTEST_CHAPTER = 10;
const FEWEST_CHAPTERS = 3;

/** A description may hold no angle brackets, and makes links of times, addresses, #tags and @names. */
function chapterText(text: string): string {
  return oneLine(text).replace(/[<>#@]|:(?=[\d/])|\.(?=\p{L})/gu, (character) =>
    String.fromCharCode(character.charCodeAt(0) + 0xfee0),
  );
}

function chaptersOf(highlights: readonly Highlight[]): string {
  const chapters = [{ at: 0, title: 'Start' }];
  let end = 0;
  for (const highlight of highlights.toSorted((a, b) => a.offset - b.offset)) {
    end = highlight.offset + secondsOf(highlight);
    if (highlight.offset - chapters.at(-1)!.at < SHORTEST_CHAPTER) continue;
    chapters.push({
      at: highlight.offset,
      title: chapterText(highlight.title ?? `${highlight.users} chatters`),
    });
  }
  while (chapters.length < FEWEST_CHAPTERS) {
    chapters.push({ at: Math.max(end, chapters.at(-1)!.at + SHORTEST_CHAPTER), title: 'The stream goes on' });
  }
  return chapters.map(({ at, title }) => `${formatOffset(at)} ${title}\n`).join('');
}

/** One list a stream, each under its name if there are several. */
function chapters(highlights: readonly Highlight[]): string {
  const streams = new Map<string, Highlight[]>();
  for (const each of highlights)
    streams.set(streamName(each), [...(streams.get(streamName(each)) ?? []), each]);
  return [...streams]
    .map(([name, own]) => (streams.size > 1 ? `${chapterText(name)}\n` : '') + chaptersOf(own))
    .join('\n');
}

const TEXT = 'text/plain; charset=utf-8';

export const HIGHLIGHT_FORMATS: Record<HighlightFormat, Exporter> = {
  csv: { contentType: 'text/csv; charset=utf-8', extension: 'csv', write: csv },
  json: {
    contentType: 'application/json; charset=utf-8',
    extension: 'json',
    write: (highlights) => `${JSON.stringify(highlights, null, 2)}\n`,
  },
  edl: { contentType: TEXT, extension: 'edl', write: edl },
  chapters: { contentType: TEXT, extension: 'txt', write: chapters },
};
