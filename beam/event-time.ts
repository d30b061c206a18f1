import { withName, type PCollection } from './sdk.js';
import { requireForSerialization } from 'apache-beam/serialization';
import { assignTimestamps } from 'apache-beam/transforms/window';
import { GlobalWindow, type Instant } from 'apache-beam/values';

// An instant is a `Long` of the SDK's own copy of that package.
const EPOCH = new GlobalWindow().maxTimestamp().multiply(0);

/** Epoch milliseconds as a Beam timestamp. */
export function instant(time: number): Instant {
  return EPOCH.add(Math.floor(time));
}

/** An element's `ts` as a Beam timestamp, if it has one. */
export function timestampOf(element: unknown): Instant | undefined {
  const ts = (element as { ts?: unknown } | null | undefined)?.ts;
  return typeof ts === 'number' && Number.isFinite(ts) ? instant(ts) : undefined;
}

const eventTime = (element: unknown, timestamp: Instant): Instant => timestampOf(element) ?? timestamp;
requireForSerialization('chatbeam', { eventTime });

/** Gives each element that has a `ts` that time as its Beam timestamp, which what is made from it then keeps. */
export function atEventTime<Element>(elements: PCollection<Element>): PCollection<Element> {
  return elements.apply(withName('event time', assignTimestamps<Element>(eventTime))) as PCollection<Element>;
}
