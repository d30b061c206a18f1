export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** Clocks change on a quarter of an hour, so one look-up serves a whole quarter. */
const QUARTER = 15 * MINUTE;
const MAX_CACHED = 50_000;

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
  private readonly offsets = new Map<number, number>();

  private constructor(
    readonly name: string,
    private readonly rule: Intl.DateTimeFormat | number,
  ) {}

  static readonly UTC = new Zone('UTC', 0);
  private static readonly known = new Map<string, Zone>();
  private static latest: { name: string; zone: Zone | undefined } | undefined;

  /** The zone of an IANA name, an abbreviation that has one meaning, or an offset such as `+05:30`. */
  static named(name: string): Zone | undefined {
    const offset = offsetNamed(name);
    if (offset !== undefined) return new Zone(name, offset);
    // Intl would take CST and IST, and guess.
    if (!name.includes('/') && name.length <= 4) return undefined;
    try {
      if (!Zone.known.has(name)) {
        const format = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' });
        Zone.known.set(name, new Zone(name, format));
      }
      return Zone.known.get(name);
    } catch {
      return undefined;
    }
  }

  /** The zone of an IANA or Windows name. Every row of a table may ask, and a look-up is slow. */
  static inFull(name: string): Zone | undefined {
    if (Zone.latest?.name !== name) Zone.latest = { name, zone: Zone.named(name) ?? windowsZone(name) };
    return Zone.latest.zone;
  }

  /**
   * The zone that a log's header names at the time `wall`. An abbreviation holds for half of the year, so
   * a zone that agrees with it then is better: the user's own, or else the usual one.
   */
  static ofHeader(name: string, wall: number, own: Zone | undefined): Zone | undefined {
    const offset = offsetNamed(name);
    if (offset === undefined) return Zone.inFull(name);
    const usual = ABBREVIATIONS.get(name.toUpperCase())?.zone;
    const candidates = [own, usual === undefined ? undefined : Zone.named(usual)];
    return candidates.find((zone) => zone?.offsetAt(wall - offset) === offset) ?? Zone.named(name);
  }

  /** How far its clocks are ahead of UTC at an instant. */
  offsetAt(time: number): number {
    if (typeof this.rule === 'number') return this.rule;
    const quarter = Math.floor(time / QUARTER);
    let offset = this.offsets.get(quarter);
    if (offset === undefined) {
      const name = this.rule.formatToParts(quarter * QUARTER).find(({ type }) => type === 'timeZoneName');
      offset = offsetNamed(name!.value.slice(0, 'GMT+00:00'.length))!;
      if (this.offsets.size >= MAX_CACHED) this.offsets.clear();
      this.offsets.set(quarter, offset);
    }
    return offset;
  }

  /** The instant of a wall time. In the hour that autumn repeats, it is the one that follows `previous`. */
  toUtc(wall: number, previous = -Infinity): number {
    if (!Number.isFinite(wall)) return wall;
    const first = wall - this.offsetAt(wall - DAY);
    const second = wall - this.offsetAt(wall + DAY);
    if (first === second || second + this.offsetAt(second) !== wall) return first;
    if (first + this.offsetAt(first) !== wall) return second;
    // Lines may be a little out of order, which is no reason to move one by an hour.
    return first >= previous - MINUTE ? first : second;
  }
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
