import { parseKafkaUrl, type KafkaAddress } from '../../clients/kafka-address.js';
import { faultsOf } from '../../clients/kafka-errors.js';
import { Backoff, retry, sleep } from '../../model/backoff.js';
import { ChatbeamError, describeError } from '../../model/errors.js';
import type { Decoded } from '../../model/outcome.js';
import { Wakeup } from '../../model/wakeup.js';
import { decodeKafkaRecord } from '../kafka-records.js';
import type { Chunk, Source, SourceContext } from '../source.js';
import { Subscription, type Fetched, type Position } from './subscription.js';

/** No more is fetched while this many bytes, or this many batches of records, are unacknowledged. */
const MAX_BYTES = 128 * 1024 * 1024;
const MAX_BATCHES = 3;
/** In milliseconds. */
const CLOSE_TIMEOUT = 5000;
const START_TIMEOUT = 30_000;
const SLOW_JOIN = 10_000;
/** A broker gives these answers in a normal rebalance, so they are retried without a warning. */
const REBALANCE_FAULTS = ['REBALANCE_IN_PROGRESS', 'ILLEGAL_GENERATION', 'UNKNOWN_MEMBER_ID'];

/** Opens `kafka://HOST/TOPIC`. It returns as a member of the group, so waiting for that is not idleness. */
export async function openKafka(url: string, context: SourceContext): Promise<Source> {
  const source = new KafkaSource(parseKafkaUrl(url), context);
  await source.open();
  return source;
}

class KafkaSource implements Source {
  readonly name: string;
  readonly bounded = false;
  private readonly subscription: Subscription;
  private readonly queue: Fetched[] = [];
  private readonly unacknowledged = { records: 0, bytes: 0 };
  /** Set from the start of an outage until the next successful fetch. */
  private isDown = false;
  private readonly backoff = new Backoff(250, 5000);
  private failure?: unknown;
  private readonly change = new Wakeup();
  private readonly closed = new AbortController();
  private running?: Promise<void>;

  constructor(
    private readonly address: KafkaAddress,
    private readonly context: SourceContext,
  ) {
    const { unacknowledged } = this;
    this.name = address.name;
    this.subscription = new Subscription(address, {
      warn: (message) => context.warn(message),
      count: (counter) => context.count?.(counter),
      hasRoom: () =>
        unacknowledged.records < MAX_BATCHES * context.batchSize && unacknowledged.bytes < MAX_BYTES,
      receive: (fetched) => {
        unacknowledged.records += fetched.records.length;
        unacknowledged.bytes += sizeOf(fetched);
        this.queue.push(fetched);
        this.change.notify();
      },
      onFetch: () => {
        if (this.isDown) context.count?.('reconnects');
        this.isDown = false;
        this.backoff.reset();
      },
    });
  }

  async open(): Promise<void> {
    const { subscription, address, context } = this;
    const notice = setTimeout(() => {
      if (!subscription.topicVersion) return;
      context.warn(
        `Waiting for the group "${address.group}", which may still count a reader that was killed.`,
      );
    }, SLOW_JOIN);
    try {
      // A cluster that answers, but has just started, takes a moment to elect leaders and a coordinator.
      await retry(() => subscription.step(), {
        backoff: new Backoff(50, 1000),
        timeout: START_TIMEOUT + address.sessionTimeout,
        retryIf: (error) =>
          !(error instanceof ChatbeamError) && Boolean(subscription.topicVersion || faultsOf(error).length),
      });
    } catch (error) {
      await subscription.close();
      throw new ChatbeamError(describeError(error), { cause: error });
    } finally {
      clearTimeout(notice);
    }
    this.running = this.run().catch((error: unknown) => {
      this.failure = error;
      this.change.notify();
    });
  }

  async *read(signal: AbortSignal): AsyncIterable<Chunk> {
    const wake = (): void => this.change.notify();
    signal.addEventListener('abort', wake);
    try {
      while (!signal.aborted && !this.closed.signal.aborted) {
        if (this.failure) throw this.failure;
        const fetched = this.queue.shift();
        if (!fetched) await this.change.wait();
        else if (this.subscription.owns(fetched.position)) yield this.toChunk(fetched);
        else this.release(fetched.records.length, sizeOf(fetched));
      }
    } finally {
      signal.removeEventListener('abort', wake);
    }
  }

  async close(): Promise<void> {
    const { subscription } = this;
    this.closed.abort();
    this.change.notify();
    subscription.interrupt();
    const committed = new AbortController();
    const done = (): void => committed.abort();
    void this.running?.then(() => subscription.commit()).then(done, done);
    await sleep(CLOSE_TIMEOUT, committed.signal);
    if (subscription.uncommitted.length > 0) {
      this.context.warn(
        `${this.name} did not take the last offsets. Their records will come again, and count once.`,
      );
    }
    await subscription.close();
  }

  /** Runs apart from reading, so that commits and reconnections go on however long the outputs take. */
  private async run(): Promise<void> {
    const { subscription, backoff } = this;
    const { signal } = this.closed;
    const step = async () => (signal.aborted ? undefined : subscription.step());
    while (!signal.aborted) {
      await subscription.idle();
      await retry(step, { backoff, signal, onRetry: (error) => this.reportOutage(error) });
    }
  }

  /** Warns once for each outage, however many attempts it fails. */
  private reportOutage(error: unknown): void {
    if (this.isDown || faultsOf(error).some((fault) => REBALANCE_FAULTS.includes(fault))) return;
    this.isDown = true;
    this.context.warn(`${describeError(error)} Trying again.`);
  }

  private toChunk(fetched: Fetched): Chunk {
    const { position, records, next } = fetched;
    // Offsets start again in a topic that is created again, and its id keeps their messages apart.
    const partition = `${this.address.topic}:${position.topicId.slice(0, 8)}:${position.partition}`;
    const items: Decoded[] = [];
    const payloads: Chunk['payloads'] = this.context.keepPayloads ? [] : undefined;
    for (const record of records) {
      decodeKafkaRecord(record, partition, this.name, this.context).forEach((item, place) => {
        items.push(item);
        payloads?.push(place === 0 ? record.value : null);
      });
    }
    const bytes = sizeOf(fetched);
    return { items, payloads, bytes, acknowledge: this.acknowledger(position, next, records.length, bytes) };
  }

  /** A separate function, so that its closure keeps no payload in memory. */
  private acknowledger(position: Position, next: bigint, records: number, bytes: number) {
    return async (): Promise<void> => {
      this.subscription.acknowledge(position, next);
      this.release(records, bytes);
    };
  }

  private release(records: number, bytes: number): void {
    this.unacknowledged.records -= records;
    this.unacknowledged.bytes -= bytes;
    this.subscription.resumeIfRoom();
  }
}

function sizeOf({ records }: Fetched): number {
  return records.reduce((sum, { value }) => sum + (value?.length ?? 0), 0);
}
