import { isUndated } from '../../model/undated.js';

const whole = new Intl.NumberFormat(undefined, { maximumFractionDigits: 0 });
const short = new Intl.NumberFormat(undefined, { notation: 'compact', maximumFractionDigits: 1 });
const precise = new Intl.NumberFormat(undefined, { maximumSignificantDigits: 3 });
const signed = new Intl.NumberFormat(undefined, {
  signDisplay: 'exceptZero',
  minimumFractionDigits: 2,
  maximumFractionDigits: 2,
});
const minutes = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' });
const seconds = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'medium' });

export const count = (value: number): string => whole.format(value);
export const compact = (value: number): string => short.format(value);
export const rate = (value: number): string => (value >= 100 ? count(value) : precise.format(value));
export const bytes = (value: number): string => `${rate(value / 1e9)} GB`;
export const score = (value: number | null): string => (value == null ? '–' : signed.format(value));
export const percent = (part: number, total: number): string =>
  `${total ? Math.round((100 * part) / total) : 0}%`;
export const plural = (value: number, noun: string): string =>
  `${count(value)} ${noun}${value === 1 ? '' : 's'}`;

/** An amount in a currency, which is an ISO 4217 code or else a sign. */
export function money(amount: number, currency: string): string {
  if (/^[A-Z]{3}$/.test(currency)) return amount.toLocaleString(undefined, { style: 'currency', currency });
  return `${amount.toLocaleString()} ${currency}`.trim();
}

type Time = string | number | Date;

/** Every time is written here, so that one from a log with only offsets is always shown as its offset. */
function written(format: Intl.DateTimeFormat, time: Time): string {
  const at = new Date(time).getTime();
  return isUndated(at) ? clock(at / 1000) : format.format(at);
}

function writtenRange(format: Intl.DateTimeFormat, from: Time, to: Time): string {
  const [start, end] = [from, to].map((time) => new Date(time).getTime());
  if (!isUndated(start)) return format.formatRange(start, end);
  return `${isUndated(end) ? `${written(format, start)} –` : 'Until'} ${written(format, end)}`;
}

export const minute = (time: string | number): string => written(minutes, time);
export const second = (time: string | number): string => written(seconds, time);
export const period = (from: string, to: string): string => writtenRange(minutes, from, to);
/** A period to the second. An address may hold anything, and the API says what is wrong with it. */
export function exactPeriod(from: string, to: string): string {
  const [start, end] = [from, to].map((time) => new Date(/^\d+$/.test(time) ? Number(time) : time));
  return start < end ? writtenRange(seconds, start, end) : '';
}

const UNITS = [
  ['year', 31_536_000],
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
] as const;

/** A length of time, in the largest unit that holds it exactly or at least twice. */
export function duration(length: number): string {
  const [unit, size] = UNITS.find(([, size]) => length >= 2 * size || length === size) ?? ['second', 1];
  return plural(Math.round(length / size), unit);
}

export const ago = (time: string): string =>
  isUndated(time)
    ? `At ${second(time)}`
    : `${duration(Math.max(0, Date.now() - Date.parse(time)) / 1000)} ago`;

/** "per minute", "per 5 minutes". */
export const per = (length: number): string => `per ${duration(length).replace(/^1 /, '')}`;

/** A count over a time, in the shortest unit that has at least one. */
export function pace(amount: number, length: number): string {
  const [unit, size] = UNITS.findLast(([, size]) => amount * size >= length) ?? UNITS[1];
  return `${rate((amount * size) / length)} per ${unit}`;
}

/** Labels for times that lie `step` milliseconds apart. Hours name their day when it changes. */
export function ticks(times: number[], step: number): string[] {
  if (isUndated(times[0])) return times.map((time) => (time < 0 ? '' : clock(time / 1000)));
  const format = (options: Intl.DateTimeFormatOptions): string[] =>
    times.map(new Intl.DateTimeFormat(undefined, options).format);
  if (step >= 28 * 86_400_000) return format({ month: 'short', year: 'numeric' });
  const days = format({ month: 'short', day: 'numeric' });
  if (step >= 86_400_000) return days;
  const clocks = format({ timeStyle: step < 60_000 ? 'medium' : 'short' });
  return clocks.map((time, at) => (at > 0 && days[at] !== days[at - 1] ? days[at] : time));
}

/** A place in a video, such as 1:02:03. */
export function clock(offset: number): string {
  const pad = (value: number): string => String(Math.floor(value) % 60).padStart(2, '0');
  return `${Math.floor(offset / 3600)}:${pad(offset / 60)}:${pad(offset)}`;
}
