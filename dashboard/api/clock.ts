import type { Store } from '../store.js';

const MINUTE_MS = 60_000;

/** A billed store's clock is the last whole minute before its latest refresh. */
export function now({ store }: { store: Store }): number {
  return store.bill ? Math.floor(store.bill().asOf / MINUTE_MS) * MINUTE_MS : Date.now();
}

/** The whole minute from which a message is dated in the future. It allows for clocks that differ by a minute. */
export function futureFrom(store: Store): number {
  return (Math.floor(now({ store }) / MINUTE_MS) + 2) * MINUTE_MS;
}
