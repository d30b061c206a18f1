import { LAST_TIME } from '../../model/message.js';
import { HOUR, luxon, memoize, midnight, MINUTE, UTC } from './calendar.js';
import { Fault, NO_TIME, type DateOrder, type TimeRules } from './format.js';
import { show } from './json.js';
import { offsetNamed, Zone } from './zone.js';

const PLAIN_UTC = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{3,9})?Z$/;
const EPOCH = /^\d+(\.\d+)?(e\+?\d+)?$/i;
const ISO_BASIC = /^(\d{4})(\d\d)(\d\d)(?:T(\d\d)(\d\d)(\d\d)?([.,]\d+)?(Z|[+-]\d{2,4})?)?$/i;
/** `20231114221320`. As epoch milliseconds, such digits would lie in 1976 or after 2600. */
const COMPACT = /^(20[0-4]\d(?:0[1-9]|1[0-2])(?:[0-2]\d|3[01]))((?:[01]\d|2[0-3])(?:[0-5]\d){1,2})$/;
/** A zone's name in full, as Python writes it after a time on Windows. */
const LONG_ZONE = /^(.* \d\d?:[\d:.]+(?: [AP]M)?) ([A-Z][A-Za-z. ]+ Time|[A-Z][a-z]+\/[\w/+-]+)$/;
const CLOCK = String.raw`(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?:\s*([ap])\.?m\.?(?![a-z]))?`;
const CLOCK_ALONE = new RegExp(`^${CLOCK}$`, 'i');
/** The time of day and zone, which X puts in the middle of the date: `Tue Nov 14 22:13:20 +0000 2023`. */
const CLOCK_AND_ZONE = new RegExp(
  String.raw`(?:^|[T_]|[\s,]+(?:at |- )?)${CLOCK}\s*([a-z]{0,4}(?:[+-]\d\d?(?::?\d\d)?)?)(?: \([\w ]+\))?(?= |$)`,
  'i',
);
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+/i;
const YEAR_FIRST = /^(\d{4})[-/.](\d\d?)[-/.](\d\d?)Z?$/;
const YEAR_LAST = /^(\d\d?)([-/.])(\d\d?)\2(\d{4}|(?<!-)\d\d)(?=$|[\s,T])/;
const DAY_AND_NAME =
  /^(?<day>\d\d?)(?:st|nd|rd|th|\.)?[ -](?<month>[a-z]{3,9})\.?,?[ -](?<year>\d{4}|\d\d)$/i;
const NAME_AND_DAY = /^(?<month>[a-z]{3,9})\.? +(?<day>\d\d?)(?:st|nd|rd|th)?,? (?<year>\d{4})$/i;
const MAX_TIME_LENGTH = 100;

const IN_UTC: TimeRules = { fromLocal: (wall) => wall };

/**
 * A time in epoch milliseconds, or `NO_TIME` for none. Throws a `Fault` for one that is ambiguous or that
 * stores cannot hold. Only ISO 8601 in UTC goes to `Date.parse`, which guesses at the rest in the machine's zone.
 */
export function parseTime(value: unknown, field: string, rules = IN_UTC): number {
  if (value == null || value === '') return NO_TIME;
  const time =
    typeof value === 'number' ? fromEpoch(value) : typeof value === 'string' ? fromText(value, rules) : NaN;
  if (time >= 0 && time <= LAST_TIME) return time;
  let remedy = 'It must lie in the years 1970 to 9999';
  if (Number.isNaN(time)) {
    remedy =
      !rules.dateOrder && typeof value === 'string' && orderShownBy(value.trim()) === 'either'
        ? 'Give --date-order dmy or mdy'
        : 'Write ISO 8601, or epoch seconds, milliseconds or microseconds';
  }
  throw new Fault('invalid time', `${field} is ${show(value)}. ${remedy}.`);
}

/** What a date such as 31/01/2024 tells of the order of day and month, where that matters. */
export function orderShownBy(text: string): DateOrder | 'either' | undefined {
  const match = YEAR_LAST.exec(text.replace(WEEKDAY, ''));
  if (!match) return undefined;
  const [first, second] = [Number(match[1]), Number(match[3])];
  if (first === second || (first > 12 && second > 12)) return undefined;
  // No country that writes its dates with dots puts the month first.
  return second > 12 ? 'mdy' : first > 12 || match[2] === '.' ? 'dmy' : 'either';
}

/** The milliseconds since midnight of `22:13`, `22:13:20.5` or `10:13 PM`, and NaN for anything else. */
export function parseClock(text: string): number {
  const match = CLOCK_ALONE.exec(text);
  return match ? clockOf(match) : NaN;
}

/** The magnitude tells the unit: 1e11 is the year 5138 in seconds, and 1973 in milliseconds. */
function fromEpoch(count: number): number {
  if (count < 1e11) return Math.floor(Math.round(count * 1e6) / 1000);
  return Math.floor(count < 1e14 ? count : count / 1000);
}

function fromText(padded: string, rules: TimeRules): number {
  if (PLAIN_UTC.test(padded)) {
    // The fast path. `Date.parse` moves 30 February into March and rejects leap seconds, so those go on below.
    const time = Date.parse(padded);
    if (new Date(time).getUTCDate() === Number(padded.slice(8, 10))) return time;
  }
  let text = padded.trim();
  if (text.length > MAX_TIME_LENGTH) return NaN;
  const long = LONG_ZONE.exec(text);
  if (long)
    return (
      Zone.ofLongName(long[2])?.toUtc(fromText(long[1], { ...IN_UTC, dateOrder: rules.dateOrder })) ?? NaN
    );
  const basic = ISO_BASIC.exec(text.replace(COMPACT, '$1T$2'));
  if (basic) {
    const [, year, month, day, hour = '0', minute = '00', second = '00', fraction = '', zone = ''] = basic;
    text = `${year}-${month}-${day} ${hour}:${minute}:${second}${fraction}${zone}`;
  } else if (EPOCH.test(text)) {
    return fromEpoch(Number(text));
  }
  const clock = CLOCK_AND_ZONE.exec(text);
  const date = clock ? text.slice(0, clock.index) + text.slice(clock.index + clock[0].length) : text;
  const wall = DAY_READERS[rules.dateOrder ?? 'unknown'](date.trim()) + (clock ? clockOf(clock) : 0);
  if (!clock?.[6]) return Number.isFinite(wall) ? rules.fromLocal(wall) : wall;
  const offset = offsetNamed(clock[6]);
  if (offset !== undefined) return wall - offset;
  // AST, CST and IST each name several zones, so they are read only with --timezone.
  return rules.isZoneGiven && /^[ACI]ST$/.test(clock[6]) ? rules.fromLocal(wall) : NaN;
}

/** Second 60 is a leap second, which is read as the start of the next minute. */
function clockOf([, hours, minutes, seconds = '0', fraction = '', half]: RegExpExecArray): number {
  const [minute, second] = [Number(minutes), Number(seconds)];
  let hour = Number(hours);
  if (hour > (half ? 12 : 23) || minute > 59 || second > 60) return NaN;
  if (half) hour = (hour % 12) + (half.toLowerCase() === 'p' ? 12 : 0);
  return hour * HOUR + minute * MINUTE + second * 1000 + Number(fraction.slice(0, 3).padEnd(3, '0'));
}

/** `dayOf` for each order of day and month. A file repeats its dates, so each is parsed once. */
const DAY_READERS = {
  dmy: memoize((text: string) => dayOf(text, 'dmy')),
  mdy: memoize((text: string) => dayOf(text, 'mdy')),
  unknown: memoize((text: string) => dayOf(text, undefined)),
};

/** The midnight of a date, as a wall time. NaN if the date is malformed or ambiguous. */
function dayOf(text: string, order: DateOrder | undefined): number {
  let match = YEAR_FIRST.exec(text);
  if (match) return midnight(Number(match[1]), Number(match[2]), Number(match[3]));
  const date = text.replace(WEEKDAY, '');
  if ((match = YEAR_LAST.exec(date)) && match[0] === date) {
    const [first, second, year] = [Number(match[1]), Number(match[3]), fullYear(match[4])];
    const settled = order ?? orderShownBy(date);
    if (settled === 'either') return NaN;
    return settled === 'mdy' ? midnight(year, first, second) : midnight(year, second, first);
  }
  const parts = (NAME_AND_DAY.exec(date) ?? DAY_AND_NAME.exec(date))?.groups;
  if (!parts) return NaN;
  const name = parts.month.toLowerCase();
  const month =
    luxon()
      .Info.months('long', UTC)
      .findIndex((full) => full.toLowerCase().startsWith(name)) + 1;
  return midnight(fullYear(parts.year), month, Number(parts.day));
}

function fullYear(digits: string): number {
  const year = Number(digits);
  return digits.length > 2 ? year : year + (year < 70 ? 2000 : 1900);
}
