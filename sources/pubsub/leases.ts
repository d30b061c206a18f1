import { status } from '@grpc/grpc-js';
import { inBatches, serverWords, type PubSubResource } from '../../clients/pubsub.js';
import { Backoff, retry, sleep } from '../../model/backoff.js';
import { errorCode } from '../../model/errors.js';

/** The messages of one response, which the server keeps from other readers for now. */
export interface Lease {
  readonly ackIds: readonly string[];
  readonly bytes: number;
  renewAt: number;
}

export interface LeaseTiming {
  /** How long each renewal lasts, and so the longest that a killed run keeps messages from the next. */
  leaseSeconds: number;
  /** How often leases are looked over. The first renewal must come within 10 s, the shortest deadline. */
  checkMilliseconds: number;
  /** The first pause after a failed call. */
  retryMilliseconds: number;
  /** How long closing waits for the server. */
  closeMilliseconds: number;
}

const CALL_TIMEOUT = 10_000;
const ACK_ATTEMPTS = 8;

const TRANSIENT = new Set<unknown>([
  status.CANCELLED,
  status.UNKNOWN,
  status.DEADLINE_EXCEEDED,
  status.RESOURCE_EXHAUSTED,
  status.ABORTED,
  status.INTERNAL,
  status.UNAVAILABLE,
]);

/** The ids of a failed request that are worth sending again. An exactly-once subscription names them. */
function worthRetrying(ackIds: string[], error: unknown): string[] {
  const verdicts = (error as { errorInfoMetadata?: Record<string, string> }).errorInfoMetadata ?? {};
  const transient = TRANSIENT.has(errorCode(error));
  return ackIds.filter((id) => verdicts[id]?.startsWith('TRANSIENT_') ?? transient);
}

/**
 * Keeps messages leased for as long as it takes, and acknowledges them in the background. No failure
 * here loses a message: Pub/Sub delivers it again, and it is counted as a duplicate.
 */
export class Leases {
  count = 0;
  bytes = 0;
  private readonly held = new Set<Lease>();
  private readonly finished = new Set<Lease>();
  private flushing?: Promise<void>;
  private warned = false;
  private readonly stop = new AbortController();

  constructor(
    private readonly subscription: PubSubResource,
    private readonly timing: LeaseTiming,
    private readonly events: { warn(message: string): void; released(): void },
  ) {
    const timer = setInterval(() => void this.renew(), timing.checkMilliseconds).unref();
    this.stop.signal.addEventListener('abort', () => clearInterval(timer));
  }

  add(ackIds: readonly string[], bytes: number): Lease {
    // Most messages are acknowledged before this, and never cost a renewal.
    const lease = { ackIds, bytes, renewAt: performance.now() + this.timing.checkMilliseconds };
    this.held.add(lease);
    this.count += ackIds.length;
    this.bytes += bytes;
    return lease;
  }

  /** Returns at once, so that a batch of many chunks does not wait for a round trip each. */
  acknowledge(leases: readonly Lease[]): void {
    for (const lease of leases) if (this.held.has(lease)) this.finished.add(lease);
    if (this.finished.size > 0) this.flushing ??= this.flush();
  }

  /** Sends the acknowledgements that are due, and hands the other messages back. */
  async close(): Promise<void> {
    const unfinished = [...this.held].filter((lease) => !this.finished.has(lease));
    for (const lease of unfinished) this.held.delete(lease);
    await Promise.race([
      Promise.all([this.flushing, this.setDeadline(unfinished, 0)]),
      sleep(this.timing.closeMilliseconds, this.stop.signal),
    ]);
    if (this.finished.size > 0) this.warnUnconfirmed('no answer in time');
    this.stop.abort();
  }

  private async flush(): Promise<void> {
    // Lets the rest of the batch's chunks join the same requests.
    await new Promise(setImmediate);
    while (this.finished.size > 0) {
      const leases = [...this.finished];
      await Promise.all(inBatches(leases.flatMap(({ ackIds }) => ackIds)).map((ids) => this.sendAcks(ids)));
      for (const lease of leases) {
        this.finished.delete(lease);
        this.held.delete(lease);
        this.count -= lease.ackIds.length;
        this.bytes -= lease.bytes;
      }
      this.events.released();
    }
    this.flushing = undefined;
  }

  private async sendAcks(ackIds: string[]): Promise<void> {
    const { signal } = this.stop;
    const send = async (): Promise<unknown> =>
      signal.aborted || this.subscription.call('acknowledge', { ackIds }, CALL_TIMEOUT);
    await retry(send, {
      backoff: new Backoff(this.timing.retryMilliseconds),
      attempts: ACK_ATTEMPTS,
      signal,
      retryIf: (error) => (ackIds = worthRetrying(ackIds, error)).length > 0,
    }).catch((error: unknown) => this.warnUnconfirmed(serverWords(error)));
  }

  private warnUnconfirmed(why: string): void {
    if (this.warned) return;
    this.warned = true;
    this.events.warn(
      `${this.subscription.url} did not take some acknowledgements (${why}). ` +
        'Their messages will come again, and be counted as duplicates.',
    );
  }

  private async renew(): Promise<void> {
    const { leaseSeconds } = this.timing;
    const now = performance.now();
    const due = [...this.held].filter((lease) => lease.renewAt <= now);
    for (const lease of due) lease.renewAt = now + (leaseSeconds * 1000) / 3;
    if (!(await this.setDeadline(due, leaseSeconds))) for (const lease of due) lease.renewAt = now;
  }

  /** Returns false if it is worth trying again. */
  private async setDeadline(leases: readonly Lease[], ackDeadlineSeconds: number): Promise<boolean> {
    const settled = inBatches(leases.flatMap(({ ackIds }) => ackIds)).map((ackIds) =>
      this.subscription.call('modifyAckDeadline', { ackIds, ackDeadlineSeconds }, CALL_TIMEOUT).then(
        () => true,
        (error: unknown) => worthRetrying(ackIds, error).length === 0,
      ),
    );
    return (await Promise.all(settled)).every(Boolean);
  }
}
