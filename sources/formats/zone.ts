import type { IANAZone } from 'luxon';
import { DAY, HOUR, luxon, memoize, MINUTE, UTC } from './calendar.js';

/** Clocks change on a quarter of an hour, so one look-up serves a whole quarter. */
const QUARTER = 15 * MINUTE;

/**
 * Each abbreviation's hours ahead of UTC, and a zone that changes its clocks as most of its users do.
 * CST, IST and AST are missing on purpose: each names zones that lie far apart.
 */
const ABBREVIATIONS = new Map(
  `Z 0, UT 0, UTC 0, GMT 0 Europe/London, BST 1 Europe/London, WET 0 Europe/Lisbon, WEST 1 Europe/Lisbon,
  CET 1 Europe/Berlin, CEST 2 Europe/Berlin, MEZ 1 Europe/Berlin, MESZ 2 Europe/Berlin,
  EET 2 Europe/Helsinki, EEST 3 Europe/Helsinki, MSK 3, WAT 1, CAT 2, SAST 2, EAT 3, IDT 3, PKT 5, WIB 7,
  HKT 8, SGT 8, AWST 8, JST 9, KST 9, ACST 9.5, ACDT 10.5 Australia/Adelaide, AEST 10,
  AEDT 11 Australia/Sydney, NZST 12 Pacific/Auckland, NZDT 13 Pacific/Auckland, BRT -3, ART -3,
  NST -3.5 America/St_Johns, NDT -2.5 America/St_Johns, ADT -3 America/Halifax,
  EST -5 America/New_York, EDT -4 America/New_York, CDT -5 America/Chicago, MST -7 America/Denver,
  MDT -6 America/Denver, PST -8 America/Los_Angeles, PDT -7 America/Los_Angeles,
  AKST -9 America/Anchorage, AKDT -8 America/Anchorage, HST -10`
    .split(/,\s+/)
    .map((entry) => entry.split(' '))
    .map(([name, hours, zone]) => [name, { offset: Number(hours) * HOUR, zone: zone as string | undefined }]),
);

/** A time zone. A "wall" time is what its clocks show, in milliseconds as if that were UTC. */
export class Zone {
  private constructor(
    readonly name: string,
    /** A fixed offset in milliseconds, or the rules of a place. */
    private readonly rules: IANAZone | number,
  ) {}

  static readonly UTC = new Zone('UTC', 0);

  /** The zone of an IANA name, an abbreviation that has one meaning, or an offset such as `+05:30`. */
  static readonly named = memoize((name: string): Zone | undefined => {
    const rules = offsetNamed(name) ?? ianaZone(name);
    return rules === undefined ? undefined : new Zone(name, rules);
  });

  /** The zone of an IANA or Windows name. */
  static readonly ofLongName = memoize(
    (name: string): Zone | undefined => Zone.named(name) ?? windowsZone(name),
  );

  /**
   * The zone that a log's header names at the time `wall`. An abbreviation such as CEST is wrong once the
   * clocks change, so a full zone with the same offset at that time is preferred: the user's, or the usual one.
   */
  static ofHeader(name: string, wall: number, own: Zone | undefined): Zone | undefined {
    const offset = offsetNamed(name);
    if (offset === undefined) return Zone.ofLongName(name);
    const usual = ABBREVIATIONS.get(name.toUpperCase())?.zone;
    const candidates = [own, usual === undefined ? undefined : Zone.named(usual)];
    return candidates.find((zone) => zone?.offsetAt(wall - offset) === offset) ?? Zone.named(name);
  }

  /** How far its clocks are ahead of UTC at an instant. */
  offsetAt(time: number): number {
    return typeof this.rules === 'number' ? this.rules : this.rules.offset(time) * MINUTE;
  }

  /**
   * The instant of a wall time. One that daylight saving skips is read with the offset before the change. One that
   * occurs twice is the first occurrence that does not precede the instant `previous`.
   */
  toUtc(wall: number, previous = -Infinity): number {
    if (!Number.isFinite(wall)) return wall;
    // The fast path: the clocks do not change within a day of this time.
    const offset = this.offsetAt(wall - DAY);
    if (offset === this.offsetAt(wall + DAY)) return wall - offset;
    const [first, second = first] = this.offsetsOfWallMinute(Math.floor(wall / MINUTE));
    // Lines may be a little out of order, which is no reason to move one by an hour.
    return wall - (wall - first >= previous - MINUTE ? first : second);
  }

  /** The offsets with which a minute of wall time can be read: two if it occurs twice, the earlier first. */
  private readonly offsetsOfWallMinute = memoize((minute: number): number[] =>
    luxon()
      .DateTime.fromMillis(minute * MINUTE, UTC)
      .setZone(this.rules as IANAZone, { keepLocalTime: true })
      .getPossibleOffsets()
      .map((time) => minute * MINUTE - time.toMillis()),
  );
}

function ianaZone(name: string): IANAZone | undefined {
  // Luxon would accept CST and IST, and guess which zone they mean.
  if (!name.includes('/') && name.length <= 4) return undefined;
  const zone = new (luxon().IANAZone)(name);
  if (!zone.isValid) return undefined;
  const lookUp = zone.offset.bind(zone);
  const minutesIn = memoize((quarter: number) => Math.trunc(lookUp(quarter * QUARTER)));
  zone.offset = (time) => minutesIn(Math.floor(time / QUARTER));
  return zone;
}

/** The offset that `PDT`, `-0800` or `GMT+1` stands for. */
export function offsetNamed(name: string): number | undefined {
  const match = /^(?:UTC|GMT|Z)?([+-])(\d\d?)(?::?(\d\d))?$/i.exec(name);
  if (!match) return ABBREVIATIONS.get(name.toUpperCase())?.offset;
  const [hours, minutes] = [Number(match[2]), Number(match[3] ?? 0)];
  if (hours > 23 || minutes > 59) return undefined;
  return (hours * HOUR + minutes * MINUTE) * (match[1] === '-' ? -1 : 1);
}

function windowsZone(name: string): Zone | undefined {
  if (name === 'Coordinated Universal Time') return Zone.UTC;
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- its tables are slow to load, and seldom needed
  const { findIana } = require('windows-iana') as typeof import('windows-iana');
  const [iana] = findIana(name.replace(/ (Daylight|Summer) Time/, ' Standard Time'), '001');
  return iana && Zone.named(iana);
}
