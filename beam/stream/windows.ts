import type { Pipeline, Transform } from '../sdk.js';
import { PaneInfoCoder } from 'apache-beam/coders/required_coders';
import {
  AccumulationMode_Enum,
  ClosingBehavior_Enum,
  OnTimeBehavior_Enum,
} from 'apache-beam/proto/beam_runner_api';
import type { Trigger, WindowingStrategy } from 'apache-beam/proto/beam_runner_api';
import { createWindowingStrategyProto } from 'apache-beam/transforms/window';
import { fixedWindows, globalWindows } from 'apache-beam/transforms/windowings';
import { GlobalWindow, IntervalWindow } from 'apache-beam/values';
import { globalWindowing } from '../global-window.js';
import { instant } from '../event-time.js';
import { keyedCoder, type Keyed } from '../grouping.js';
import { definePrimitive } from '../primitive.js';

// In a stream, these windows only set how long a runner keeps a key's state. A queue's watermark never passes
// the wall clock, so an element in a window that ends in the future is never late, whatever its event time.

export interface Expiring<Value> extends Keyed<Value> {
  /** When the key's state may go, in epoch milliseconds. It is ahead of the clock. */
  expires: number;
}

/** How far a worker's clock may be behind the runner's before its elements are dropped as late. */
const CLOCK_MARGIN = 600_000n;

const GLOBAL = [new GlobalWindow()];
const PANE = PaneInfoCoder.ONE_AND_ONLY_FIRING;

function repeatedly(trigger: Trigger['trigger']): Trigger {
  return { trigger: { oneofKind: 'repeat', repeat: { subtrigger: { trigger } } } };
}

function firing(strategy: WindowingStrategy, trigger: Trigger): WindowingStrategy {
  return {
    ...strategy,
    trigger,
    accumulationMode: AccumulationMode_Enum.DISCARDING,
    closingBehavior: ClosingBehavior_Enum.EMIT_IF_NONEMPTY,
    onTimeBehavior: OnTimeBehavior_Enum.FIRE_IF_NONEMPTY,
  };
}

const expire = definePrimitive<Expiring<unknown>, Keyed<unknown>>('chatbeam:expire:v1', (_, output) => ({
  process({ value: { key, value, expires } }) {
    const end = instant(Math.ceil(expires / 1000) * 1000);
    const windows = [new IntervalWindow(end.sub(1000), end)];
    return output.receive({ value: { key, value }, windows, timestamp: end.sub(1), pane: PANE });
  },
}));

/** Puts each element in the second in which it expires. A grouping after this fires for every element. */
export function untilExpiry<Value>(): Transform<Expiring<Value>, Keyed<Value>> {
  const windowing = (pipeline: Pipeline): WindowingStrategy => ({
    ...firing(
      createWindowingStrategyProto(pipeline, fixedWindows(1)),
      repeatedly({ oneofKind: 'elementCount', elementCount: { elementCount: 1 } }),
    ),
    allowedLateness: CLOCK_MARGIN,
  });
  const transform = expire('until expiry', undefined, { coder: keyedCoder(), windowing });
  return transform as unknown as Transform<Expiring<Value>, Keyed<Value>>;
}

export interface Pane<Value> extends Keyed<Value> {
  /** Whether the key had not fired before in its window. */
  isFirst: boolean;
}

const unwindow = definePrimitive<Keyed<unknown>, Pane<unknown>>('chatbeam:unwindow:v1', (_, output) => ({
  process: ({ value: { key, value }, pane, timestamp }) =>
    output.receive({ value: { key, value, isFirst: pane.isFirst }, windows: GLOBAL, timestamp, pane: PANE }),
}));

/** Returns to the global window, where collections of any origin can be merged. */
export function leaveWindows<Value>(): Transform<Keyed<Value>, Pane<Value>> {
  return unwindow('leave windows', undefined, { windowing: globalWindowing }) as unknown as Transform<
    Keyed<Value>,
    Pane<Value>
  >;
}

const shard = definePrimitive<unknown, Keyed<unknown>, number>('chatbeam:shard:v1', (shards, output) => {
  let turn = 0;
  return {
    process: (element) =>
      output.receive({ ...element, value: { key: String(turn++ % shards), value: element.value } }),
  };
});

/** Spreads elements over `shards` keys. A grouping after this fires `interval` after a pane's first element. */
export function inShards<Value>(shards: number, interval: number): Transform<Value, Keyed<Value>> {
  const delay = { delayMillis: BigInt(Math.ceil(interval)) };
  const timestampTransforms = [{ timestampTransform: { oneofKind: 'delay' as const, delay } }];
  const windowing = (pipeline: Pipeline) =>
    firing(
      createWindowingStrategyProto(pipeline, globalWindows()),
      repeatedly({ oneofKind: 'afterProcessingTime', afterProcessingTime: { timestampTransforms } }),
    );
  return shard('shard', shards, { windowing }) as unknown as Transform<Value, Keyed<Value>>;
}
