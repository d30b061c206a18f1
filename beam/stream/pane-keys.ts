import { randomUUID } from 'node:crypto';

// A pane is one element, and Dataflow takes none over 80 MB. A trigger cannot bound it, since a runner that is
// behind may fire as late as it likes. So the keys do: each is given only so many bytes.

/** A batch fires early once it has this many elements. */
export const FULL_PANE = 1000;

/** What one worker adds, in each interval, to the keys that all workers share. 80 MB holds this from 160 workers. */
const SHARED_BYTES = 500_000;
/** What each of a worker's own keys takes. */
const OWN_BYTES = 4_000_000;
/** Keys come round again after this many, since a runner keeps a little state for each key that it has seen. */
const KEYS = 1024;

export interface Gathering {
  /** How long a batch waits after its first element, in milliseconds. */
  interval: number;
  /** How many batches the workers share in each interval. */
  shards: number;
}

/** Chooses the batch of each of one worker's elements. A quiet stream gets few, and a busy one as many as it fills. */
export class PaneKeys {
  private readonly worker = randomUUID().slice(0, 8);
  private shared = { slot: -1, bytes: 0 };
  private own = { number: 0, bytes: 0 };
  private turn = 0;

  constructor(private readonly gathering: Gathering) {}

  next(bytes: number, now: number): string {
    const { interval, shards } = this.gathering;
    const slot = Math.floor(now / Math.max(interval, 1000));
    if (slot !== this.shared.slot) this.shared = { slot, bytes: 0 };
    if (this.shared.bytes + bytes <= SHARED_BYTES) {
      this.shared.bytes += bytes;
      return `${slot % KEYS}:${this.turn++ % shards}`;
    }
    if (this.own.bytes + bytes > OWN_BYTES) this.own = { number: this.own.number + 1, bytes: 0 };
    this.own.bytes += bytes;
    return `${this.worker}/${this.own.number % KEYS}`;
  }
}
