import { setMaxListeners } from 'node:events';
import { status } from '@grpc/grpc-js';
import { MAX_BATCH, PubSubResource, type ReceivedMessage } from '../../clients/pubsub.js';
import { Backoff, retry, sleep } from '../../model/backoff.js';
import { ChatbeamError, errorCode } from '../../model/errors.js';
import { Wakeup } from '../../model/wakeup.js';
import { decodeRecords } from '../records.js';
import { Leases, type Lease, type LeaseTiming } from './leases.js';
import { recordOf } from './records.js';
import type { Chunk, Source, SourceContext } from '../source.js';

export interface PubSubOptions extends LeaseTiming {
  /** No more is asked for while this many bytes are unacknowledged. */
  maxBytes: number;
}

const DEFAULTS: PubSubOptions = {
  maxBytes: 128 * 1024 * 1024,
  leaseSeconds: 30,
  checkMilliseconds: 2000,
  retryMilliseconds: 250,
  closeMilliseconds: 3000,
};

/** Pub/Sub delivers promptly only while several requests wait. */
const CONCURRENT_PULLS = 8;
const PULL_TIMEOUT = 60_000;
const OPEN_TIMEOUT = 15_000;
/** The size that a response, and a chunk, should stay under. An emulator sets no limit of its own. */
const RESPONSE_BYTES = 8 * 1024 * 1024;

/**
 * Opens `pubsub:projects/P/subscriptions/S`.
 *
 * It asks for messages with `Pull` rather than have them streamed. Then no server can send more than there
 * is room for, and no message waits in a buffer where its lease is not renewed.
 */
export async function openPubSub(
  url: string,
  context: SourceContext,
  options: Partial<PubSubOptions> = {},
): Promise<Source> {
  const subscription = await PubSubResource.open(url, 'subscription');
  const settings = { ...DEFAULTS, ...options };
  try {
    return new PubSubSource(subscription, context, settings, await firstPull(subscription, settings));
  } catch (error) {
    await subscription.close();
    throw (
      subscription.explain(error) ?? new ChatbeamError(subscription.describeOutage(error), { cause: error })
    );
  }
}

/** Checks the subscription by pulling from it, which is all that roles/pubsub.subscriber allows. */
async function firstPull(subscription: PubSubResource, options: PubSubOptions): Promise<ReceivedMessage[]> {
  const request = { maxMessages: 1, returnImmediately: true };
  const { receivedMessages } = await retry(() => subscription.call('pull', request, OPEN_TIMEOUT), {
    backoff: new Backoff(options.retryMilliseconds),
    attempts: 3,
    retryIf: (error) => !subscription.explain(error) && !isTimeout(error),
  });
  return receivedMessages;
}

class PubSubSource implements Source {
  readonly name: string;
  readonly bounded = false;
  private readonly leases: Leases;
  /** One batch can be read while the one before it is being stored. */
  private readonly maxMessages: number;
  private readonly arrived: { messages: ReceivedMessage[]; lease: Lease }[] = [];
  /** How many messages the requests under way may bring. */
  private requested = 0;
  /** How many to ask for at once. It starts low, until their size is known. */
  private portion = 4;
  private down = false;
  private failure?: ChatbeamError;
  private readonly arrival = new Wakeup();
  private readonly room = new Wakeup();
  private stopReading?: () => Promise<void>;
  private closing?: Promise<void>;

  constructor(
    private readonly subscription: PubSubResource,
    private readonly context: SourceContext,
    private readonly options: PubSubOptions,
    first: ReceivedMessage[],
  ) {
    this.name = subscription.url;
    this.maxMessages = Math.max(2 * context.batchSize, MAX_BATCH);
    this.leases = new Leases(subscription, options, {
      warn: (message) => context.warn(message),
      released: () => this.room.notify(),
    });
    this.receive(first);
  }

  async *read(signal: AbortSignal): AsyncIterable<Chunk> {
    if (signal.aborted || this.closing) return;
    const reading = new AbortController();
    setMaxListeners(2 * CONCURRENT_PULLS, reading.signal);
    const pulls = Array.from({ length: CONCURRENT_PULLS }, () => this.keepPulling(reading.signal));
    const stop = async (): Promise<void> => {
      reading.abort();
      this.arrival.notify();
      this.room.notify();
      await Promise.all(pulls);
    };
    this.stopReading = stop;
    signal.addEventListener('abort', stop);
    try {
      while (!reading.signal.aborted) {
        if (this.failure) throw this.failure;
        if (this.arrived.length > 0) yield this.nextChunk();
        else await this.arrival.wait();
      }
    } finally {
      signal.removeEventListener('abort', stop);
      await stop();
    }
  }

  close(): Promise<void> {
    return (this.closing ??= (async () => {
      await this.stopReading?.();
      await this.leases.close();
      await this.subscription.close();
    })());
  }

  private async keepPulling(signal: AbortSignal): Promise<void> {
    const backoff = new Backoff(this.options.retryMilliseconds);
    while (!signal.aborted && !this.failure) {
      const free = this.maxMessages - this.leases.count - this.requested;
      if (free <= 0 || this.leases.bytes >= this.options.maxBytes) {
        await this.room.wait();
        continue;
      }
      try {
        const count = await this.pull(Math.min(free, this.portion, this.context.batchSize), signal);
        backoff.reset();
        // A server need not wait for messages before it answers.
        if (count === 0) await sleep(50, signal);
      } catch (error) {
        if (signal.aborted) return;
        this.report(error);
        await backoff.wait(signal);
      }
    }
  }

  private async pull(maxMessages: number, signal: AbortSignal): Promise<number> {
    this.requested += maxMessages;
    try {
      const { receivedMessages } = await this.subscription.call(
        'pull',
        { maxMessages },
        PULL_TIMEOUT,
        signal,
      );
      this.down = false;
      this.receive(receivedMessages);
      return receivedMessages.length;
    } catch (error) {
      // This is also how a quiet subscription answers.
      if (isTimeout(error)) return 0;
      throw error;
    } finally {
      this.requested -= maxMessages;
      this.room.notify();
    }
  }

  private receive(messages: ReceivedMessage[]): void {
    if (messages.length === 0) return;
    const ackIds = messages.map(({ ackId }) => ackId ?? '');
    const bytes = messages.reduce((sum, { message }) => sum + (message?.data?.length ?? 0), 0);
    const fitting = Math.ceil((RESPONSE_BYTES * messages.length) / (bytes + 1));
    this.portion = Math.min(MAX_BATCH, fitting, Math.max(this.portion, 4 * messages.length));
    this.arrived.push({ messages, lease: this.leases.add(ackIds, bytes) });
    this.arrival.notify();
  }

  private report(error: unknown): void {
    this.failure ??= this.subscription.explain(error);
    if (this.failure) return this.arrival.notify();
    if (!this.down) this.context.warn(`${this.subscription.describeOutage(error)} Trying again.`);
    this.down = true;
  }

  /** Whatever has arrived, up to one batch. */
  private nextChunk(): Chunk {
    let [responses, count, bytes] = [0, 0, 0];
    for (const { messages, lease } of this.arrived) {
      if (responses > 0 && (count + messages.length > this.context.batchSize || bytes >= RESPONSE_BYTES))
        break;
      responses++;
      count += messages.length;
      bytes += lease.bytes;
    }
    const taken = this.arrived.splice(0, responses);
    const records = taken.flatMap(({ messages }) =>
      messages.map(({ message }) => recordOf(message ?? {}, this.name)),
    );
    return {
      ...decodeRecords(records, this.context),
      acknowledge: this.acknowledger(taken.map(({ lease }) => lease)),
    };
  }

  /** Made apart from the chunk, so that waiting to be called keeps no payload alive. */
  private acknowledger(leases: readonly Lease[]): () => Promise<void> {
    return async () => this.leases.acknowledge(leases);
  }
}

function isTimeout(error: unknown): boolean {
  return errorCode(error) === status.DEADLINE_EXCEEDED;
}
