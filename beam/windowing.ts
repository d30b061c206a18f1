import { withName, type PCollection, type Preserving } from './sdk.js';
import { extractName } from 'apache-beam/transforms/transform';
import { windowInto as sdkWindowInto, type WindowFn } from 'apache-beam/transforms/window';
import * as sdk from 'apache-beam/transforms/windowings';
import type { GlobalWindow, Instant, IntervalWindow, Window } from 'apache-beam/values';
import { ChatbeamError } from '../model/errors.js';
import { atEventTime, instant } from './event-time.js';

/** Runners are told a window's lengths in whole seconds, and a length of zero would never end a loop. */
function seconds(what: string, value: number, least = 1): number {
  if (Number.isSafeInteger(value) && value >= least) return value;
  throw new ChatbeamError(
    `A window's ${what} cannot be ${value}. Use a whole number of seconds from ${least}.`,
  );
}

const offset = (value = 0): Instant => instant(seconds('offset', value, 0));

/** Beam's window functions. Lengths are in seconds, and windows are aligned to the epoch plus the offset. */
export const windowings = {
  /** Tumbling windows. */
  fixedWindows: (size: number, offsetSeconds?: number): WindowFn<IntervalWindow> =>
    sdk.fixedWindows(seconds('size', size), offset(offsetSeconds)),
  /** Windows that overlap: one starts every `period`. */
  slidingWindows: (size: number, period: number, offsetSeconds?: number): WindowFn<IntervalWindow> =>
    sdk.slidingWindows(seconds('size', size), seconds('period', period), offset(offsetSeconds)),
  /** For each key, a window that ends `gap` after its last element. */
  sessions: (gap: number): WindowFn<IntervalWindow> => sdk.sessions(seconds('gap', gap)),
  globalWindows: (): WindowFn<GlobalWindow> => sdk.globalWindows(),
};

/** Assigns elements to windows by event time, which for a message is its `ts`. Later groupings go by them. */
export function windowInto<Kind extends Window>(windows: WindowFn<Kind>): Preserving<unknown> {
  const expand = (elements: PCollection<unknown>) =>
    atEventTime(elements).apply(withName('assign', sdkWindowInto(windows)));
  return withName(`windowInto(${extractName(windows)})`, expand) as Preserving<unknown>;
}
