import {
  murmur2,
  ProduceAcks,
  Producer,
  protocolErrors,
  stringSerializer,
  type produceV9,
} from '@platformatic/kafka';
import { parseKafkaUrl, type KafkaAddress } from '../../clients/kafka-address.js';
import { clientOptions, Cluster } from '../../clients/kafka.js';
import { pack } from '../batches.js';
import type { Publication, Publisher, Unpublished } from '../publisher.js';

/** A topic's own limit, about 1 MB unless it was changed, is found by trying. This bounds what is tried. */
const MAX_PAYLOAD_BYTES = 16 * 1024 * 1024;
/** Half of a broker's usual limit. A larger payload travels alone. */
const REQUEST_BYTES = 512 * 1024;
const RECORD_OVERHEAD = 50;
/** Shorter than the client's request timeout, so that the broker can report that its replicas lag. */
const REPLICATION_TIMEOUT = 20_000;

const TOO_LARGE = "it is larger than the topic's max.message.bytes";
/** The errors that one record can cause for its partition's whole batch. */
const RECORD_ERRORS = new Map([
  [protocolErrors.MESSAGE_TOO_LARGE.code, TOO_LARGE],
  [protocolErrors.RECORD_LIST_TOO_LARGE.code, TOO_LARGE],
  [
    protocolErrors.INVALID_RECORD.code,
    'the broker found it invalid, as a compacted topic does one with no id',
  ],
]);

/** `index` is its place among the publications. */
interface Outgoing {
  index: number;
  topic: string;
  partition: number;
  key?: Buffer;
  value: Buffer;
  headers: Record<string, string>;
}

/** A publisher for `kafka://HOST/TOPIC`. */
export function createKafkaPublisher(url: string): Publisher {
  return new KafkaPublisher(parseKafkaUrl(url));
}

class KafkaPublisher implements Publisher {
  readonly name: string;
  private readonly producer: Producer<Buffer, Buffer, string, string>;
  private readonly cluster: Cluster;
  private unkeyed = 0;

  constructor(private readonly address: KafkaAddress) {
    this.name = address.name;
    const serializers = { headerKey: stringSerializer, headerValue: stringSerializer };
    this.producer = new Producer({ ...clientOptions(address), serializers, timeout: REPLICATION_TIMEOUT });
    this.cluster = new Cluster(address, this.producer);
  }

  async check(): Promise<void> {
    await this.cluster.describeTopic();
  }

  async publish(publications: readonly Publication[]): Promise<Unpublished[]> {
    const { partitionsCount } = await this.cluster.describeTopic();
    const unpublished: Unpublished[] = [];
    const records: Outgoing[] = [];
    for (const [index, publication] of publications.entries()) {
      const record = this.toRecord(publication, index, partitionsCount);
      if (sizeOf(record) <= MAX_PAYLOAD_BYTES) records.push(record);
      else unpublished.push({ index, reason: `it has ${record.value.length} bytes, and 16 MiB is the most` });
    }
    for (const request of pack(records, sizeOf, REQUEST_BYTES)) await this.send(request, unpublished);
    return unpublished.sort((a, b) => a.index - b.index);
  }

  async close(): Promise<void> {
    this.cluster.close();
  }

  /** The record's own timestamp stays the present, or the topic's retention would delete old chat unread. */
  private toRecord({ payload, id, time }: Publication, index: number, partitions: number): Outgoing {
    const key = id ? Buffer.from(id) : undefined;
    const headers = { ...(id && { id }), ...(time !== undefined && { ts: String(Math.floor(time)) }) };
    // This is the partition that Java's client picks for a key.
    const partition = (key ? murmur2(key) & 0x7fffffff : this.unkeyed++) % partitions;
    return { topic: this.address.topic, partition, key, value: Buffer.from(payload), headers, index };
  }

  /** Halves a partition's batch that the broker rejects, until the records at fault stand alone. */
  private async send(messages: Outgoing[], unpublished: Unpublished[]): Promise<void> {
    const rejections = await this.producer
      .send({ messages, acks: ProduceAcks.ALL, repeatOnStaleMetadata: false })
      .then(
        () => [],
        (error: unknown) => this.rejectionsIn(error),
      );
    for (const { partition, reason } of rejections) {
      const rejected = messages.filter((record) => record.partition === partition);
      if (rejected.length === 1) {
        unpublished.push({ index: rejected[0].index, reason });
      } else {
        await this.send(rejected.slice(0, rejected.length >> 1), unpublished);
        await this.send(rejected.slice(rejected.length >> 1), unpublished);
      }
    }
  }

  /** The partitions that rejected a record. It throws if any broker or partition failed for another reason. */
  private rejectionsIn(error: unknown): { partition: number; reason: string }[] {
    const { errors = [{}] } = error as { errors?: { response?: produceV9.ProduceResponse }[] };
    return errors.flatMap(({ response }) => {
      const failed = response?.responses?.[0].partitionResponses.filter(({ errorCode }) => errorCode !== 0);
      if (!failed?.length || failed.some(({ errorCode }) => !RECORD_ERRORS.has(errorCode))) {
        throw this.cluster.explain(error);
      }
      return failed.map(({ index, errorCode }) => ({
        partition: index,
        reason: RECORD_ERRORS.get(errorCode)!,
      }));
    });
  }
}

function sizeOf({ key, value }: Outgoing): number {
  return value.length + 2 * (key?.length ?? 0) + RECORD_OVERHEAD;
}
