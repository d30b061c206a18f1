import {
  FetchIsolationLevels,
  ListOffsetTimestamps,
  type Consumer,
  type Message,
  type MessagesStream,
} from '@platformatic/kafka';
import type { KafkaAddress } from '../../clients/kafka-address.js';
import { Cluster } from '../../clients/kafka.js';
import { Wakeup } from '../../model/wakeup.js';
import type { KafkaRecord } from '../kafka-records.js';
import type { SourceContext } from '../source.js';
import { createConsumer } from './consumer.js';

/** What Kafka reports for a partition that has no committed offset. */
const NO_OFFSET = -1n;

/** Progress in an assigned partition. Each offset is that of the first record still to come. */
export interface Position {
  readonly topicId: string;
  readonly partition: number;
  fetched: bigint;
  acknowledged: bigint;
  committed: bigint;
}

/** What one fetch brought of one partition. `next` is the offset after it, past any transaction markers. */
export interface Fetched {
  position: Position;
  records: KafkaRecord[];
  next: bigint;
}

export interface Listener extends Pick<SourceContext, 'warn' | 'count'> {
  receive(fetched: Fetched): void;
  /** Called after each successful fetch, even an empty one. */
  onFetch(): void;
  hasRoom(): boolean;
}

/**
 * Keeps a stream of the client's consumer running, and commits what is acknowledged. The client joins the
 * group, sends heartbeats and fetches. A rebalance or an error ends the stream, and `step` starts another
 * at the positions kept here, so a partition that stays assigned is not read again.
 */
export class Subscription {
  /** The topic's id and partition count in the latest metadata. Empty until a broker has answered. */
  topicVersion = '';
  private readonly consumer: Consumer;
  private readonly cluster: Cluster;
  private positions = new Map<number, Position>();
  /** The assignment that `positions` was made for. */
  private assignments?: Consumer['assignments'];
  private mustRejoin = false;
  private stream?: MessagesStream<Buffer, Buffer, Buffer, Buffer>;
  private error?: unknown;
  private readonly work = new Wakeup();

  constructor(
    private readonly address: KafkaAddress,
    private readonly listener: Listener,
  ) {
    const consumer = (this.consumer = createConsumer(address));
    this.cluster = new Cluster(address, consumer);
    consumer.on('consumer:group:join', () => this.interrupt());
    consumer.on('consumer:heartbeat:error', ({ error }) => this.interrupt(error));
    consumer.on('error', (error) => this.interrupt(error));
    // Heartbeats refresh the metadata, but the client ignores new partitions and a topic that is created again.
    consumer.on('client:metadata', ({ topics }) => {
      const { id, partitionsCount } = topics.get(address.topic)!;
      if (this.topicVersion === `${id}:${partitionsCount}`) return;
      this.topicVersion = `${id}:${partitionsCount}`;
      this.mustRejoin = true;
      this.interrupt();
    });
  }

  /** False once the position's partition has gone to another member, or its offset was moved. */
  owns(position: Position): boolean {
    return this.positions.get(position.partition) === position;
  }

  /** Notes that the records before `offset` are stored, for the next step to commit. */
  acknowledge(position: Position, offset: bigint): void {
    position.acknowledged = offset;
    this.work.notify();
  }

  resumeIfRoom(): void {
    if (this.listener.hasRoom()) this.stream?.resume();
  }

  get uncommitted(): Position[] {
    return [...this.positions.values()].filter(({ acknowledged, committed }) => acknowledged !== committed);
  }

  /** Commits, and starts a stream if there is none. It throws the error that ended the last one. */
  async step(): Promise<void> {
    try {
      if (this.error) throw this.error;
      await this.commit();
      if (!this.stream) await this.startStream();
    } catch (error) {
      this.interrupt();
      this.error = undefined;
      throw this.cluster.explain(error);
    }
  }

  /** Waits until a step is due, or the stream is stopped. */
  async idle(): Promise<void> {
    if (this.stream && !(this.isCurrent && this.uncommitted.length > 0)) await this.work.wait();
  }

  /** Ends the stream. */
  interrupt(error?: unknown): void {
    this.error ??= error;
    this.stream?.destroy();
    this.stream = undefined;
    this.work.notify();
  }

  /** A broker takes a commit for any partition from a member, so none is sent for an outdated assignment. */
  async commit(): Promise<void> {
    const positions = this.uncommitted;
    if (!this.isCurrent || positions.length === 0) return;
    const { topic } = this.address;
    const offsets = positions.map(({ partition, acknowledged: offset }) => ({
      topic,
      partition,
      offset,
      leaderEpoch: -1,
    }));
    await this.consumer.commit({ offsets });
    positions.forEach((position, index) => (position.committed = offsets[index].offset));
  }

  /** Leaves the group, so that others get the partitions without waiting for the session to time out. */
  async close(): Promise<void> {
    this.interrupt();
    await this.consumer.close(true).catch(() => undefined);
    this.cluster.close();
  }

  private get isCurrent(): boolean {
    return !this.mustRejoin && this.consumer.isActive() && this.assignments === this.consumer.assignments;
  }

  private async startStream(): Promise<void> {
    const { consumer } = this;
    const { topic } = this.address;
    const { id } = await this.cluster.describeTopic();
    if (this.mustRejoin || !consumer.isActive()) {
      this.mustRejoin = false;
      await consumer.joinGroup({});
    }
    await this.updatePositions(id);
    const offsets = [...this.positions.values()].map(({ partition, fetched: offset }) => ({
      topic,
      partition,
      offset,
    }));
    const stream = await consumer.consume({ topics: [topic], mode: 'manual', offsets, fallbackMode: 'fail' });
    this.stream = stream.pause();
    stream.on('error', (error) => stream === this.stream && this.interrupt(error));
    // The stream fetches only if it has a reader. It emits `fetch` just before it buffers a response's records.
    stream.on('readable', () => undefined).on('fetch', () => process.nextTick(() => this.drain(stream)));
    if (this.isCurrent) this.resumeIfRoom();
    else this.interrupt();
  }

  private async updatePositions(topicId: string): Promise<void> {
    const { consumer } = this;
    const { assignments } = consumer;
    const { topic } = this.address;
    const partitions = assignments?.[0]?.partitions ?? [];
    const commits = await consumer.listCommittedOffsets({ topics: [{ topic, partitions }] });
    const list = async (timestamp: bigint) => {
      const isolationLevel = FetchIsolationLevels.READ_UNCOMMITTED;
      return (await consumer.listOffsets({ topics: [topic], timestamp, isolationLevel })).get(topic)!;
    };
    const starts = await list(ListOffsetTimestamps.EARLIEST);
    const ends = await list(ListOffsetTimestamps.LATEST);
    const previous = this.positions;
    [this.positions, this.assignments] = [new Map(), assignments];
    for (const partition of partitions) {
      const committed = commits.get(topic)![partition];
      const kept = previous.get(partition);
      // A commit of ours may have been stored without an answer. Any other change was made by someone else.
      const isOurs = kept?.topicId === topicId && [kept.committed, kept.acknowledged].includes(committed);
      const fetched = committed === NO_OFFSET ? starts[partition] : committed;
      const position = isOurs ? kept : { topicId, partition, fetched, acknowledged: committed, committed };
      position.committed = committed;
      this.positions.set(partition, position);
      this.resetIfOutOfRange(position, starts[partition], ends[partition]);
    }
  }

  private resetIfOutOfRange(position: Position, start: bigint, end: bigint): void {
    const { partition, fetched } = position;
    if (fetched >= start && fetched <= end) return;
    const [next, problem] =
      fetched < start
        ? [start, `no longer has offset ${fetched}, so records may have been deleted unread`]
        : [end, `ends before offset ${fetched}, so its broker may have lost records`];
    this.listener.warn(`Partition ${partition} of ${this.address.name} ${problem}. Going on from ${next}.`);
    this.listener.count?.('offset resets');
    this.deliver(position, [], next);
  }

  /** The stream's own high-water mark does not hold back a busy broker while another is idle, so it is paused. */
  private drain(stream: NonNullable<Subscription['stream']>): void {
    if (stream.destroyed) return;
    stream.pause();
    const byPartition = new Map<number, KafkaRecord[]>();
    for (let message: Message | null; (message = stream.read());) {
      const { partition, offset, value = null, headerEntries: headers, timestamp } = message;
      const record = { offset, value, headers, timestamp: Number(timestamp) };
      if (!byPartition.get(partition)?.push(record)) byPartition.set(partition, [record]);
    }
    for (const [partition, position] of this.positions) {
      const next = stream.offsetsToFetch.get(`${this.address.topic}:${partition}`)!;
      if (next !== position.fetched) this.deliver(position, byPartition.get(partition) ?? [], next);
    }
    this.listener.onFetch();
    this.resumeIfRoom();
  }

  private deliver(position: Position, records: KafkaRecord[], next: bigint): void {
    position.fetched = next;
    this.listener.receive({ position, records, next });
  }
}
