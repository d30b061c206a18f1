// What a sample of a column's values says about the field that it could hold.
import { Fault, type TimeRules } from '../formats/format.js';
import { parseTime } from '../formats/time.js';
import { LONGEST_VIDEO_SECONDS } from '../formats/timeline.js';
import { Zone } from '../formats/zone.js';
import type { Candidate } from './candidates.js';
import { countIn, emptyIfMissing, idOf, textIn, userIn } from './cells.js';
import type { Columns, Field } from './names.js';
import { CLOCK_LIKE, isSerial, secondsIn } from './times.js';

export enum Fit {
  /** The values are not of this field. */
  None,
  /** They may be, but a column that fits well is preferred. */
  Weak,
  Good,
}

export type Cells = readonly unknown[];

/** The share of rows that may repeat an id with another text, as edits do. */
const MAX_CLASHES = 0.2;
/** Fewer values than this may all be numbers by chance. */
const FEW = 3;
const NUMERIC = /^-?[\d.,]+$/;
const EMOTE_RANGES = /^[\w-]+:\d+-\d+/;
export const ID_LIKE = /^[^\s[\]{}]+$/;

/** The first rows of a table. */
export class Sample {
  constructor(readonly rows: readonly Cells[]) {}

  /** A column's value in each row. One that is missing is empty. */
  column(place: number | undefined): string[] {
    return this.rows.map((row) => emptyIfMissing(textIn(row[place ?? -1])));
  }

  /** How well a column fits a field, beside the columns that were chosen before it. */
  weigh(field: Field, candidate: Candidate, chosen: Columns): { fit: Fit; filled: number } {
    const cells = this.column(candidate.place).filter(Boolean);
    const values = field === 'user' ? cells.map(userIn) : cells;
    const filled = values.length;
    if (filled === 0) return { fit: candidate.isNear && this.rows.length > 0 ? Fit.None : Fit.Weak, filled };
    const fit = this.fitOf(field, values, candidate, chosen);
    return { fit: filled * 2 > this.rows.length ? fit : Math.min(fit, Fit.Weak), filled };
  }

  /** Whether rows that share an id, in one channel, often differ in text. */
  hasClashes(id: number, { text, channel }: Columns): boolean {
    const [ids, texts, channels] = [id, text, channel].map((place) => this.column(place));
    const first = new Map<string, string>();
    const clashes = ids.filter((value, row) => {
      const key = `${channels[row]}\n${value}`;
      if (!first.has(key)) first.set(key, texts[row]);
      return value !== '' && idOf(value) !== undefined && first.get(key) !== texts[row];
    });
    return clashes.length > MAX_CLASHES * ids.filter(Boolean).length;
  }

  /** Whether a column is filled with dates that differ. Bare numbers could be anything. */
  holdsDates(place: number): boolean {
    const values = this.column(place);
    const isDate = (value: string): boolean => !NUMERIC.test(value) && instantIn(value) >= 0;
    return (
      values.length >= FEW &&
      values.some((value) => value !== values[0]) &&
      values.filter(isDate).length >= 0.9 * values.length
    );
  }

  /** How many of a column's offsets make a second, going by how fast they grow beside the times. */
  offsetsPerSecond({ ts, video_offset }: Columns): number {
    if (this.rows.length < 2 || ts === undefined || video_offset === undefined) return 1;
    const offsets = this.column(video_offset).map(secondsIn);
    const times = this.column(ts).map((time) => (hasDateAndTime(time) ? instantIn(time) / 1000 : NaN));
    const half = Math.floor(times.length / 2);
    const rates = times
      .slice(half)
      .map((time, row) => (offsets[half + row] - offsets[row]) / (time - times[row]))
      .filter((rate) => rate > 0 && rate < Infinity)
      .sort((a, b) => a - b);
    const median = rates[Math.floor(rates.length / 2)];
    return [1000, 1_000_000].find((unit) => median > unit / 2 && median < unit * 2) ?? 1;
  }

  private fitOf(field: Field, values: string[], { place, name, isNear }: Candidate, chosen: Columns): Fit {
    const most = (test: (value: string) => unknown): boolean =>
      values.filter(test).length * 2 >= values.length;
    const goodIf = (isGood: boolean, otherwise = Fit.None): Fit => (isGood ? Fit.Good : otherwise);
    const areNumbers = values.every((value) => NUMERIC.test(value));
    switch (field) {
      case 'text':
        return goodIf(!areNumbers || (!isNear && values.length < FEW), isNear ? Fit.None : Fit.Weak);
      case 'id':
        if (this.hasClashes(place, chosen)) return Fit.None;
        return goodIf(most(idOf), Fit.Weak);
      case 'ts':
        if (most(hasDateAndTime)) return Fit.Good;
        if (most((time) => CLOCK_LIKE.test(time)))
          return goodIf(
            chosen.date !== undefined && !this.column(chosen.date).some(hasDateAndTime),
            Fit.Weak,
          );
        return most((time) => (NUMERIC.test(time) ? !isNear || isSerial(time) : instantIn(time) >= 0))
          ? Fit.Weak
          : Fit.None;
      case 'date':
        // A day of the month is no date.
        return goodIf(!most((date) => /^\d\d?$/.test(date)));
      case 'user':
        if (!most((user) => !/^(\{.*\}|\[\]|\[[{'"].*\])$/s.test(user))) return Fit.None;
        if (name === 'username' && values.filter((user) => user.includes(' ')).length * 5 > values.length)
          return Fit.Weak;
        return goodIf(!areNumbers, Fit.Weak);
      case 'reply_to': {
        // A column of the users who were answered has names, where the ids have digits.
        const needsDigit = this.column(chosen.id).every((id) => id === '' || /\d/.test(id));
        return goodIf(most((id) => ID_LIKE.test(id) && (!needsDigit || /\d/.test(id))));
      }
      case 'zone':
        // A zone that only some rows have is that of the author's profile, and not that of the times.
        return goodIf(values.filter(Zone.named).length >= 0.9 * this.rows.length);
      case 'emote_ranges':
        return goodIf(most((tag) => EMOTE_RANGES.test(tag)));
      case 'followers':
        return goodIf(
          most((count) => typeof countIn(count) === 'number'),
          Fit.Weak,
        );
      default:
        return Fit.Good;
    }
  }
}

function hasDateAndTime(time: string): boolean {
  const isPrecise = NUMERIC.test(time)
    ? Number(time) > 10 * LONGEST_VIDEO_SECONDS
    : /\d:\d\d|\dT\d/.test(time);
  return isPrecise && !CLOCK_LIKE.test(time) && instantIn(time) >= 0;
}

const ORDERS = (['mdy', 'dmy'] as const).map((dateOrder): TimeRules => ({
  dateOrder,
  fromLocal: (wall) => wall,
}));

/** A time in either order of day and month, or NaN. */
function instantIn(time: string): number {
  for (const rules of ORDERS) {
    try {
      return parseTime(time, 'ts', rules);
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
    }
  }
  return NaN;
}
