import { LAST_TIME } from '../../model/message.js';
import { DAY, HOUR, MINUTE } from './calendar.js';
import { UnreadableFileError, type MappingHost } from './file-format.js';
import { Fault, type DateOrder, type TimeRules } from './format.js';
import { dayInPath, hasVideoName } from './paths.js';
import { orderShownBy, parseTime } from './time.js';
import { Zone } from './zone.js';

export const LONGEST_VIDEO_SECONDS = 10_000_000;
/** A smaller step back in a video's offsets is disorder, or the start of another video. */
const WRAP = 20 * HOUR;

/** Turns the times of one file, in order, into instants. It reports each assumption, and throws on an ambiguity. */
export class Timeline implements TimeRules {
  /** The latest instant that was read from a wall time. */
  previous = -Infinity;
  private wall: number | undefined;
  private hasPassedMidnight = false;
  private zone: Zone | undefined;
  private isZoneStated = false;
  private videoStart: number | undefined;
  private readonly video = { latest: 0, days: 0 };
  private ambiguity: UnreadableFileError | undefined;
  private readonly latest = { text: '', time: NaN };
  private readonly dayInPath: number | undefined;

  constructor(private readonly file: MappingHost) {
    this.zone = file.settings.zone;
    this.dayInPath = dayInPath(file.path);
  }

  get dateOrder(): DateOrder | undefined {
    return this.file.settings.dateOrder ?? this.file.metadata.dateOrder;
  }

  get isZoneGiven(): boolean {
    return this.file.settings.zone !== undefined || this.isZoneStated;
  }

  /** Whether the survey has seen an ambiguous date such as 03/04/2024, and none that shows the order. */
  get needsLookahead(): boolean {
    return this.ambiguity !== undefined && this.dateOrder === undefined;
  }

  /** Whether the times that it has read may bear on the next, as local times and offsets do. */
  get hasMemory(): boolean {
    return this.previous > -Infinity || (this.videoStart ?? this.file.metadata.dateOrder) !== undefined;
  }

  end(): void {
    if (this.needsLookahead) throw this.ambiguity;
  }

  fromLocal(wall: number): number {
    if (!this.zone) {
      this.file.assume('its times name no zone, and were read as UTC. Give --timezone if they are local');
    }
    return (this.previous = (this.zone ?? Zone.UTC).toUtc(wall, this.previous));
  }

  /** Takes the date, time and zone that a header states. */
  restart(wall: number, zoneName: string, line: number): void {
    const own = this.file.settings.zone;
    this.zone = zoneName ? (Zone.ofHeader(zoneName, wall, own) ?? own) : own;
    if (zoneName && !this.zone) {
      throw new UnreadableFileError(
        `the zone "${zoneName}" on line ${line} is unknown or has several meanings. ` +
          'Give --timezone, such as America/Chicago',
      );
    }
    if (this.zone !== own) this.file.assume(`its times were read in ${this.zone?.name}, as its header says`);
    this.wall = wall;
    this.hasPassedMidnight = false;
    this.fromLocal(wall);
  }

  /** Takes the zone that a row states for its own time. */
  useZone(name: string): void {
    const stated = name ? Zone.named(name) : undefined;
    if (name && !stated) this.file.badValue('zone', name);
    this.isZoneStated = stated !== undefined;
    if (this.zone !== (this.zone = stated ?? this.file.settings.zone)) this.latest.text = '';
  }

  /** A time that has its date. */
  dated(text: string, field: string, line: number): number {
    if (text === this.latest.text) return this.latest.time;
    const shown = this.file.settings.dateOrder ? undefined : orderShownBy(text);
    if (shown === 'dmy' || shown === 'mdy') this.file.metadata.dateOrder ??= shown;
    if (shown && this.dateOrder) {
      const order = this.dateOrder === 'dmy' ? 'day' : 'month';
      this.file.assume(`its dates were read with the ${order} first. Give --date-order if that is wrong`);
    } else if (shown) {
      this.ambiguity ??= new UnreadableFileError(
        `"${text}"${line ? ` on line ${line}` : ''} could be either of two days. Give --date-order dmy or mdy`,
      );
      if (!this.file.isSurvey) throw this.ambiguity;
    }
    this.latest.time = parseTime(text, field, this);
    this.latest.text = text;
    return this.latest.time;
  }

  /** A time of day. One that is over 12 hours before the last belongs to the next day. */
  atClock(sinceMidnight: number): number {
    if (Number.isNaN(sinceMidnight)) throw new Fault('invalid time', 'There is no such time of day.');
    const last = this.wall ?? this.firstDay() + sinceMidnight;
    let wall = Math.floor(last / DAY) * DAY + sinceMidnight;
    if (wall < last - 12 * HOUR) {
      wall += DAY;
      this.hasPassedMidnight = true;
    } else if (wall > last + DAY - (this.hasPassedMidnight ? HOUR : MINUTE)) {
      // An out-of-order line from just before midnight belongs to the previous day.
      wall -= DAY;
    }
    this.wall = wall;
    return checkRange(this.fromLocal(wall));
  }

  /** A place in a video, in seconds. */
  atOffset(seconds: number): number {
    this.videoStart ??= this.findVideoStart();
    return checkRange(Math.max(this.videoStart + Math.round(seconds * 1000), 0));
  }

  /** An offset that a tool wrote as a time of day, so that 23:59:59 is followed by 0:00:00, with its days put back. */
  unwrap(seconds: number): number {
    const { video } = this;
    // A tool that writes an hour past 23 does not wrap.
    const jump = Math.max(seconds, video.latest) * 1000 < DAY ? (seconds - video.latest) * 1000 : 0;
    video.latest = seconds || 0;
    if (jump < -WRAP) {
      video.days++;
      this.file.assume('its offsets start again after 24 hours, and were counted on');
    } else if (jump > WRAP && video.days > 0) video.days--;
    return seconds + (video.days * DAY) / 1000;
  }

  /** Whether a file with no header, whose first time is `stamp`, has offsets in a video and not times of day. */
  startsWithOffset(stamp: string): boolean {
    const hours = /^-?(\d+):\d\d(?::\d\d)?(?:\.\d+)?$/.exec(stamp)?.[1];
    if (hours === undefined) return false;
    if (hasVideoName(this.file.path)) return true;
    return hours.length === 1 || Number(hours) > 23 || (hours === '00' && this.dayInPath === undefined);
  }

  private firstDay(): number {
    if (this.dayInPath !== undefined)
      this.file.assume('its date was taken from its path', isoDay(this.dayInPath));
    const day = this.dayInPath ?? this.file.settings.start?.day;
    if (day !== undefined) return day;
    throw new UnreadableFileError(
      'it has times of day and no date. Give the first day with --start, such as 2023-11-14',
    );
  }

  private findVideoStart(): number {
    const { start } = this.file.settings;
    if (start) return start.time;
    const day = this.dayInPath;
    this.file.assume(
      `its times are offsets in a video, counted here from ${day === undefined ? '1970-01-01' : 'midnight of the date in its path'}. ` +
        'Give --start for true times',
    );
    return day === undefined ? 0 : (this.zone ?? Zone.UTC).toUtc(day);
  }
}

/** The seconds of `1:01:01` or `1:01`, and NaN for anything else. */
export function parseOffset(text: string): number {
  const match = /^(-?)(?:(\d{1,5}):(?=[0-5]\d:))?(\d\d?):([0-5]\d(?:\.\d+)?)$/.exec(text);
  if (!match) return NaN;
  const seconds = Number(match[2] ?? 0) * 3600 + Number(match[3]) * 60 + Number(match[4]);
  return match[1] ? -seconds : seconds;
}

function checkRange(time: number): number {
  if (time >= 0 && time <= LAST_TIME) return time;
  throw new Fault('invalid time', 'The time is unreadable, or outside the years 1970 to 9999.');
}

function isoDay(day: number): string {
  return new Date(day).toISOString().slice(0, 10);
}
