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
export const score = (value: number | null): string => (value == null ? '–' : signed.format(value));
export const percent = (part: number, total: number): string =>
  `${total ? Math.round((100 * part) / total) : 0}%`;
export const plural = (value: number, noun: string): string =>
  `${count(value)} ${noun}${value === 1 ? '' : 's'}`;

export const minute = (time: string | number): string => minutes.format(new Date(time));
export const second = (time: string | number): string => seconds.format(new Date(time));
export const period = (from: string, to: string): string => minutes.formatRange(new Date(from), new Date(to));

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
  `${duration(Math.max(0, Date.now() - Date.parse(time)) / 1000)} ago`;

/** "per minute", "per 5 minutes". */
export const per = (length: number): string => `per ${duration(length).replace(/^1 /, '')}`;

/** A place in a video, such as 1:02:03. */
export function clock(offset: number): string {
  const pad = (value: number): string => String(Math.floor(value) % 60).padStart(2, '0');
  return `${Math.floor(offset / 3600)}:${pad(offset / 60)}:${pad(offset)}`;
}
