import '../sdk.js';
import { PaneInfoCoder } from 'apache-beam/coders/required_coders';
import { GlobalWindow, IntervalWindow } from 'apache-beam/values';
import type { PaneInfo, Window, WindowedValue } from 'apache-beam/values';
import { instant } from '../event-time.js';

/** A value with its windows, pane and timestamp. */
export type Element<Value = unknown> = WindowedValue<Value>;

/** A window in epoch milliseconds. The global window has zero for both. */
export interface Span {
  start: number;
  end: number;
}

/** The pane that an element was made from. It passes through every step, as a pane does. */
export interface Origin {
  /** When the pane is revised, what was made from this id is retracted. Zero for an element that is final. */
  origin: number;
  /** When the pane can no longer be revised, in epoch milliseconds. */
  expires: number;
}

export const GLOBAL_SPAN: Span = { start: 0, end: 0 };
export const GLOBAL_WINDOWS = [new GlobalWindow()];
export const END_OF_TIME = GLOBAL_WINDOWS[0].maxTimestamp();
export const ONLY_PANE = PaneInfoCoder.ONE_AND_ONLY_FIRING;

const FINAL: Origin = { origin: 0, expires: 0 };

export function spanOf(window: Window): Span {
  const { start, end } = window as Partial<IntervalWindow>;
  return start && end ? { start: start.toNumber(), end: end.toNumber() } : GLOBAL_SPAN;
}

export function originOf({ pane }: Element): Origin {
  return 'origin' in pane ? (pane as PaneInfo & Origin) : FINAL;
}

/** An element as a grouping emits it: in one window, and at that window's last instant. */
export function paneElement(value: unknown, { start, end }: Span, { origin, expires }: Origin): Element {
  const windows = start === end ? GLOBAL_WINDOWS : [new IntervalWindow(instant(start), instant(end))];
  const { timing, index, onTimeIndex, isFirst, isLast } = ONLY_PANE;
  const pane = { timing, index, onTimeIndex, isFirst, isLast, origin, expires };
  return { value, windows, pane, timestamp: windows[0].maxTimestamp() };
}
