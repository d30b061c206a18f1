import type { Pipeline, PipelineProto, Transform } from '../sdk.js';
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
import { hostOf, perWorker } from '../host.js';
import { definePrimitive } from '../primitive.js';
import { toText } from '../value-text.js';
import { FULL_PANE, PaneKeys, type Gathering } from './pane-keys.js';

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

const SHARD_URN = 'chatbeam:shard:v1';
const paneKeys = perWorker<PaneKeys>();

const shard = definePrimitive<unknown, Keyed<unknown>, Gathering>(
  SHARD_URN,
  (gathering, output, { transform, context }) => {
    const make = () => new PaneKeys(gathering);
    const host = hostOf(context.descriptor);
    const keys = host ? paneKeys(host, transform.uniqueName, make) : make();
    return {
      process(element) {
        const key = keys.next(Buffer.byteLength(toText(element.value)), Date.now());
        return output.receive({ ...element, value: { key, value: element.value } });
      },
    };
  },
);

function whenFullOrAfter(interval: number): Trigger {
  const delay = { delayMillis: BigInt(Math.ceil(interval)) };
  const timestampTransforms = [{ timestampTransform: { oneofKind: 'delay' as const, delay } }];
  const subtriggers: Trigger[] = [
    { trigger: { oneofKind: 'elementCount', elementCount: { elementCount: FULL_PANE } } },
    { trigger: { oneofKind: 'afterProcessingTime', afterProcessingTime: { timestampTransforms } } },
  ];
  return repeatedly({ oneofKind: 'afterAny', afterAny: { subtriggers } });
}

/** Keys elements by batch. A grouping after this fires when a pane is full, or the interval after its first element. */
export function inShards<Value>(gathering: Gathering): Transform<Value, Keyed<Value>> {
  const windowing = (pipeline: Pipeline) =>
    firing(createWindowingStrategyProto(pipeline, globalWindows()), whenFullOrAfter(gathering.interval));
  return shard('shard', gathering, { windowing }) as unknown as Transform<Value, Keyed<Value>>;
}

/** Changes each `inShards` of a finished graph, whose later steps may need larger batches than was known then. */
export function regather({ components }: PipelineProto, gathering: Gathering): void {
  const { transforms, pcollections, windowingStrategies } = components!;
  for (const { spec, outputs } of Object.values(transforms)) {
    if (spec?.urn !== SHARD_URN) continue;
    spec.payload = Buffer.from(JSON.stringify({ options: gathering }));
    windowingStrategies[pcollections[outputs.main].windowingStrategyId].trigger = whenFullOrAfter(
      gathering.interval,
    );
  }
}
