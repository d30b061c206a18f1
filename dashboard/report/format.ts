// Numbers and times as a report shows them: the same on every machine, in English and UTC.
import { isUndated } from '../../model/undated.js';
import { formatOffset } from '../highlights/index.js';

const WHOLE = new Intl.NumberFormat('en-US');
const SHORT = new Intl.NumberFormat('en-US', { notation: 'compact', maximumFractionDigits: 1 });
const DATE = new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium', timeZone: 'UTC' });

export const whole = (count: number): string => WHOLE.format(count);
export const short = (count: number): string => SHORT.format(count);
export const counted = (count: number, noun: string): string =>
  `${whole(count)} ${noun}${count === 1 ? '' : 's'}`;
export const percent = (share: number, digits = 0): string => `${(share * 100).toFixed(digits)}%`;

export const date = (time: number): string => DATE.format(time);
export const clock = (time: number): string => new Date(time).toISOString().slice(11, 16);
/** The time of a log that has only offsets. */
export const offset = (time: number): string => formatOffset(Math.floor(time / 1000));
export const dayAndMonth = (time: number): string => date(time).replace(/ \d+$/, '');

/** A time in a report. It names its year if the report covers several. */
export function moment(time: number, { began, ended }: { began: number; ended: number }): string {
  if (isUndated(time)) return offset(time);
  const isOneYear = new Date(began).getUTCFullYear() === new Date(ended).getUTCFullYear();
  return `${isOneYear ? dayAndMonth(time) : date(time)}, ${clock(time)}`;
}

export function period(began: number, ended: number): string {
  if (isUndated(ended)) return `${offset(began)} to ${offset(ended)} into the video`;
  if (date(began) !== date(ended)) return `${date(began)} to ${date(ended)}`;
  return `${date(began)}, ${clock(began)} to ${clock(ended)} UTC`;
}

const UNITS = Object.entries({
  week: 604_800_000,
  day: 86_400_000,
  hour: 3_600_000,
  minute: 60_000,
  second: 1000,
});

/** What follows "per": `minute`, or `5 minutes`. */
export function duration(ms: number): string {
  const [unit, length] = UNITS.find(([, each]) => ms % each === 0)!;
  return ms === length ? unit : counted(ms / length, unit);
}
