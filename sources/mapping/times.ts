import type { Message } from '../../model/message.js';
import { DAY, luxon, UTC } from '../formats/calendar.js';
import type { MappingHost } from '../formats/file-format.js';
import { NO_TIME } from '../formats/format.js';
import { parseClock } from '../formats/time.js';
import { LONGEST_VIDEO_SECONDS, parseOffset, type Timeline } from '../formats/timeline.js';

/** A spreadsheet counts days from the end of 1899. */
const SERIAL_OF_1970 = 25_569;
/** The serials of 2000 and 2100. Other numbers below `LONGEST_VIDEO_SECONDS` are offsets in a video. */
const SERIALS = [36_526, 73_051];
const NUMBER = /^-?\d+([.,]\d+)?$/;
export const CLOCK_LIKE = /^-?\d+:\d\d(:\d\d)?([.,]\d+)?\s*([ap]\.?m\.?)?$/i;

type Kind = 'date' | 'serial' | 'offset' | 'clock';

/** Reads a table's column of times. Its first value tells what a bare number or `1:01:01` means in it. */
export class TimeColumn {
  private numbers: Kind | undefined;
  private clocks: Kind | undefined;

  constructor(
    private readonly file: MappingHost,
    private readonly timeline: Timeline,
  ) {}

  /** `date` is from a second column, for a `time` that has none. */
  read(message: Message, time: string, date: string, line: number): number {
    const { timeline } = this;
    if (date && date !== time && /^(\d\d?:\d\d|$)/.test(time)) {
      const day = NUMBER.test(date) && date.length < 8 ? serialToIso(date).slice(0, 10) : date;
      return timeline.dated(time ? `${day.replace(/[ T]00:00(:00)?$/, '')} ${time}` : day, 'The time', line);
    }
    if (time === '') return message.videoOffset === null ? NO_TIME : timeline.atOffset(message.videoOffset);
    switch (this.kindOf(time)) {
      case 'offset':
        return timeline.atOffset((message.videoOffset = secondsIn(time)));
      case 'clock':
        return timeline.atClock(parseClock(time));
      case 'serial':
        this.file.assume(
          "its times were read as a spreadsheet's serial days. If they are seconds, give --columns video_offset=NAME",
        );
        return timeline.dated(serialToIso(time) || time, 'The time', line);
      default:
        return timeline.dated(time, 'The time', line);
    }
  }

  private kindOf(time: string): Kind {
    if (CLOCK_LIKE.test(time))
      return (this.clocks ??= this.timeline.startsWithOffset(time) ? 'offset' : 'clock');
    const number = NUMBER.test(time) ? numberIn(time) : Infinity;
    if (number >= LONGEST_VIDEO_SECONDS) return 'date';
    return (this.numbers ??= isSerial(time) ? 'serial' : 'offset');
  }
}

export function isSerial(text: string): boolean {
  return numberIn(text) >= SERIALS[0] && numberIn(text) < SERIALS[1];
}

/** An offset as seconds or as `1:01:01`, and NaN for anything else. */
export function secondsIn(text: string): number {
  return NUMBER.test(text) ? numberIn(text) : parseOffset(text);
}

function numberIn(text: string): number {
  return Number(text.replace(',', '.'));
}

/**
 * A spreadsheet's serial day as ISO 8601 with no zone, or empty. It is rounded, as serials lack the digits
 * for milliseconds.
 */
function serialToIso(serial: string): string {
  const seconds = Math.round(((numberIn(serial) - SERIAL_OF_1970) * DAY) / 1000);
  return luxon().DateTime.fromSeconds(seconds, UTC).toISO({ includeOffset: false }) ?? '';
}
