// What a chart draws besides its lines.
import type uPlot from 'uplot';
import { colour } from '../theme.js';

/** A period to shade, or with `kind: 'highlight'` a moment to flag. Times are epoch milliseconds. */
export interface Mark {
  kind: 'stream' | 'gap' | 'highlight';
  from: number;
  to: number;
}

export function paintPeriods(plot: uPlot, marks: Mark[]): void {
  const { ctx, bbox } = plot;
  const position = (time: number): number =>
    Math.min(Math.max(plot.valToPos(time, 'x', true), bbox.left), bbox.left + bbox.width);
  ctx.save();
  for (const { kind, from, to } of marks.filter(({ kind }) => kind !== 'highlight')) {
    const [left, width] = [position(from), Math.max(position(to) - position(from), 2)];
    ctx.fillStyle = `${colour(kind)}${kind === 'gap' ? '40' : '14'}`;
    ctx.fillRect(left, bbox.top, width, bbox.height);
    ctx.fillStyle = colour(kind);
    ctx.fillRect(left, bbox.top, width, 2 * devicePixelRatio);
  }
  ctx.restore();
}

export function paintHighlights(plot: uPlot, marks: Mark[]): void {
  const { ctx, bbox } = plot;
  const size = 5 * devicePixelRatio;
  ctx.save();
  ctx.fillStyle = colour('highlight');
  for (const { from } of marks.filter(({ kind }) => kind === 'highlight')) {
    const x = Math.min(Math.max(plot.valToPos(from, 'x', true), bbox.left), bbox.left + bbox.width);
    ctx.fill(new Path2D(`M${x} ${bbox.top} l${-size} ${-1.6 * size} h${2 * size} z`));
  }
  ctx.restore();
}

/** A wash that fades towards the axis. */
export function fade({ ctx, bbox }: uPlot, name: string): CanvasGradient {
  const gradient = ctx.createLinearGradient(0, bbox.top, 0, bbox.top + bbox.height);
  gradient.addColorStop(0, `${colour(name)}73`);
  gradient.addColorStop(1, `${colour(name)}0a`);
  return gradient;
}

/** Positive above the middle of the plot, and negative below. */
export function bySign({ ctx, bbox }: uPlot, alpha: string): CanvasGradient {
  const gradient = ctx.createLinearGradient(0, bbox.top, 0, bbox.top + bbox.height);
  gradient.addColorStop(0.5, colour('positive') + alpha);
  gradient.addColorStop(0.5, colour('negative') + alpha);
  return gradient;
}
