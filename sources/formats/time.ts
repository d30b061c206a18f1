import { LAST_TIME } from '../../model/message.js';
import { Fault, NO_TIME } from './format.js';
import { show } from './json.js';

const ZERO = 0x30;
const PLAIN_UTC = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{3,9})?Z$/;
const EPOCH = /^\d+(\.\d+)?$/;
const ISO =
  /^(\d{4})[-/](\d\d?)[-/](\d\d?)(?:(?:T| {1,3})(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?)? ?(?:Z|UTC|GMT)?(?:([+-])(\d\d)(?::?(\d\d))?)?$/i;
const ISO_BASIC = /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)?(?:[.,](\d+))?Z?(?:([+-])(\d\d)(\d\d)?)?$/i;
/** X v1.1: `Tue Nov 14 22:13:20 +0000 2023`. */
const X_V1 = /^[A-Z][a-z]{2} ([A-Z][a-z]{2}) +(\d\d?) ([\d:]{8}) ([+-]\d{4}|UTC) (\d{4})$/;
/** Mail and HTTP: `Tue, 14 Nov 2023 22:13:20 GMT`. */
const RFC_2822 = /^(?:[A-Z][a-z]{2}, )?(\d\d?) ([A-Z][a-z]{2}) (\d{4}) ([\d:]{8}) ([+-]\d{4}|UTC|GMT)$/;
const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

/**
 * A time in epoch milliseconds, or `NO_TIME` for none. Throws a `Fault` for one that is ambiguous or that
 * stores cannot hold. `Date.parse` is no use here: it guesses, in the machine's own zone.
 */
export function parseTime(value: unknown, field: string): number {
  if (value == null || value === '') return NO_TIME;
  const time =
    typeof value === 'number' ? fromEpoch(value) : typeof value === 'string' ? fromText(value) : NaN;
  if (time >= 0 && time <= LAST_TIME) return time;
  const problem = Number.isNaN(time)
    ? 'Write ISO 8601, or epoch seconds, milliseconds or microseconds'
    : 'It must lie in the years 1970 to 9999';
  throw new Fault('invalid time', `${field} is ${show(value)}. ${problem}.`);
}

/** The unit shows in the size: 1e11 is the year 5138 in seconds, and 1973 in milliseconds. */
function fromEpoch(count: number): number {
  if (count < 1e11) return Math.floor(Math.round(count * 1e6) / 1000);
  return Math.floor(count < 1e14 ? count : count / 1000);
}

function fromText(padded: string): number {
  if (PLAIN_UTC.test(padded)) return fromPlainUtc(padded);
  const text = padded.trim();
  let match = ISO.exec(text);
  if (match) return fromIso(match);
  if (EPOCH.test(text)) return fromEpoch(Number(text));
  if ((match = ISO_BASIC.exec(text))) return fromIso(match);
  if ((match = X_V1.exec(text))) return fromWords(match[5], match[1], match[2], match[3] + match[4]);
  if ((match = RFC_2822.exec(text))) return fromWords(match[3], match[2], match[1], match[4] + match[5]);
  return NaN;
}

function fromWords(year: string, month: string, day: string, clock: string): number {
  return fromText(`${year}-${MONTHS.indexOf(month) + 1}-${day}T${clock}`);
}

/** The usual spelling has its numbers in fixed places, and reading them there makes no strings. */
function fromPlainUtc(text: string): number {
  const pair = (at: number): number => text.charCodeAt(at) * 10 + text.charCodeAt(at + 1) - 11 * ZERO;
  const milliseconds = text.length > 20 ? pair(20) * 10 + text.charCodeAt(22) - ZERO : 0;
  return utc(pair(0) * 100 + pair(2), pair(5), pair(8), pair(11), pair(14), pair(17)) + milliseconds;
}

function fromIso(match: RegExpExecArray): number {
  const part = (group: number): number => Number(match[group] ?? 0);
  if (part(9) > 23 || part(10) > 59) return NaN;
  const milliseconds = match[7] ? Number(match[7].slice(0, 3).padEnd(3, '0')) : 0;
  const offset = (part(9) * 60 + part(10)) * (match[8] === '-' ? -60_000 : 60_000);
  return utc(part(1), part(2), part(3), part(4), part(5), part(6)) + milliseconds - offset;
}

function utc(year: number, month: number, day: number, hour: number, minute: number, second: number): number {
  if (month < 1 || month > 12 || day < 1 || day > daysIn(year, month)) return NaN;
  if (hour > 23 || minute > 59 || second > 60) return NaN;
  // Date.UTC would take the years 0 to 99 for 1900 to 1999.
  return year < 100 ? -Infinity : Date.UTC(year, month - 1, day, hour, minute, second);
}

function daysIn(year: number, month: number): number {
  if (month === 2) return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
  return month === 4 || month === 6 || month === 9 || month === 11 ? 30 : 31;
}
