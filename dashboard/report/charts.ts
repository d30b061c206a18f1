// Positions are percentages, so a chart fills any width while its text keeps its size.
import { isUndated } from '../../model/undated.js';
import type { Bucket, Moods, ReportData, Totals } from './data.js';
import { clock, counted, date, dayAndMonth, duration, moment, offset, percent, short } from './format.js';
import { markup, type Markup } from './html.js';

const DAY_MS = 86_400_000;
const TICK_MINUTES = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 10_080];
const MOST_TICKS = 5;

/** A chart of a few buckets still gets slender bars. */
const FEWEST_BUCKETS = 12;

const at = (share: number): string => percent(share, 2);

interface Axis {
  from: number;
  span: number;
  bucketMs: number;
  totals: Totals;
}

function axisOf({ totals, buckets, bucketMs }: ReportData): Axis {
  const [first, last] = [buckets[0], buckets.at(-1)!].map(({ start }) => start / bucketMs);
  return {
    from: first * bucketMs,
    span: Math.max(last - first + 1, FEWEST_BUCKETS) * bucketMs,
    bucketMs,
    totals,
  };
}

function ticks({ from, span }: Axis): Markup[] {
  // Labels with years are wider, and a phone fits one fewer.
  const hasYears = span > 365 * DAY_MS;
  const least = span / (hasYears ? MOST_TICKS - 1 : MOST_TICKS);
  const step =
    TICK_MINUTES.map((minutes) => minutes * 60_000).find((ms) => ms >= least) ??
    Math.ceil(least / DAY_MS) * DAY_MS;
  const label = (time: number): string =>
    isUndated(time)
      ? offset(time)
      : hasYears
        ? date(time).replace(/^\d+ /, '')
        : time % DAY_MS === 0
          ? dayAndMonth(time)
          : clock(time);
  return Array.from({ length: MOST_TICKS }, (_, index) => (Math.ceil(from / step) + index) * step)
    .filter((time) => time < from + span * 0.97)
    .map(
      (time) =>
        markup`<text x="${at((time - from) / span)}" y="100%" dy="20" text-anchor="middle">${label(time)}</text>`,
    );
}

/** `levels` are the labels of the grid's lines, from the top. */
function chart(name: string, axis: Axis, levels: string[], marks: Markup[]): Markup {
  const grid = levels.map((level, index) => {
    const y = at(index / (levels.length - 1));
    return markup`<line x2="100%" y1="${y}" y2="${y}"/><text x="-8" y="${y}" dy="4" text-anchor="end">${level}</text>`;
  });
  return markup`<div class="chart"><svg role="img" aria-label="${name}">${grid}${ticks(axis)}${marks}</svg></div>`;
}

/** A bucket's bar. `top` and `height` are shares of the chart's height. */
function bar(
  { from, span, bucketMs, totals }: Axis,
  { start }: Bucket,
  kind: string,
  top: number,
  height: number,
  tip: string,
): Markup {
  return markup`<rect class="${kind}" x="${at((start - from + bucketMs * 0.1) / span)}" y="${at(top)}"
    width="${at((bucketMs * 0.8) / span)}" height="${at(height)}" rx="1.5"><title>${moment(start, totals)}: ${tip}</title></rect>`;
}

/** A round number at or above `value`, whose half is round too. */
function ceiling(value: number): number {
  const unit = 10 ** Math.floor(Math.log10(Math.max(value, 2)));
  const steps = unit === 1 ? [2, 4, 6, 8, 10] : [1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10];
  return Math.round(steps.find((step) => step * unit >= value)! * unit);
}

export function activityChart(data: ReportData): Markup {
  const axis = axisOf(data);
  const most = ceiling(Math.max(...data.buckets.map(({ messages }) => messages)));
  const starts = data.highlights.map(
    ({ start }) => Math.floor(Date.parse(start) / axis.bucketMs) * axis.bucketMs,
  );
  const marks = data.buckets.map((bucket) => {
    const height = Math.max(bucket.messages / most, 0.005);
    const kind = starts.includes(bucket.start) ? 'hot' : 'fill';
    const dot = markup`<circle class="hot" cx="${at((bucket.start - axis.from + axis.bucketMs / 2) / axis.span)}"
      cy="${at(1 - height)}" r="3" transform="translate(0 -8)"/>`;
    return markup`${bar(axis, bucket, kind, 1 - height, height, counted(bucket.messages, 'message'))}${kind === 'hot' && dot}`;
  });
  return chart(`Messages per ${duration(axis.bucketMs)}`, axis, [most, most / 2, 0].map(short), marks);
}

export function sentimentChart(data: ReportData): Markup {
  const axis = axisOf(data);
  const extreme = Math.max(...data.buckets.map(({ sentiment }) => Math.abs(sentiment ?? 0)));
  const most = Math.max(Math.ceil(extreme * 10), 2) / 10;
  const marks = data.buckets.map((bucket) => {
    const { sentiment } = bucket;
    if (sentiment === null) return markup``;
    const height = Math.max(Math.abs(sentiment) / most / 2, 0.005);
    const [kind, top] = sentiment < 0 ? ['negative', 0.5] : ['positive', 0.5 - height];
    return bar(axis, bucket, kind, top, height, sentiment.toFixed(2));
  });
  return chart(
    `Average sentiment per ${duration(axis.bucketMs)}`,
    axis,
    [`+${most}`, '0', `−${most}`],
    marks,
  );
}

export function meter(share: number): Markup {
  return markup`<svg class="meter" aria-hidden="true"><rect class="fill" width="${at(share)}" height="100%" rx="3"/></svg>`;
}

export const scored = ({ negative, neutral, positive }: Moods): number => negative + neutral + positive;

/** The shares of the three moods, as one bar and in words. */
export function moodBar(moods: Moods): Markup {
  const parts = (['positive', 'neutral', 'negative'] as const).map((mood) => ({
    mood,
    share: moods[mood] / scored(moods),
  }));
  const rects = parts.map(({ mood, share }, index) => {
    const x = parts.slice(0, index).reduce((sum, part) => sum + part.share, 0);
    return markup`<rect class="${mood}" x="${at(x)}" width="${at(share)}" height="100%"/>`;
  });
  return markup`<svg class="meter" aria-hidden="true">${rects}</svg>
    <p class="legend">${parts.map(({ mood, share }) => markup`<span class="key ${mood}">${percent(share)} ${mood}</span> `)}</p>`;
}
