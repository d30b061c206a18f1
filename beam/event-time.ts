import './sdk.js';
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
