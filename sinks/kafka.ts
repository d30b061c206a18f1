import { murmur2, produceV9, protocolErrors, type MessageRecord } from '@platformatic/kafka';
import { parseKafkaUrl, type Broker } from '../clients/kafka-address.js';
import { withFaults } from '../clients/kafka-errors.js';
import { checkCode, Cluster, type TopicLayout } from '../clients/kafka.js';
import { pack } from './batches.js';
import type { Publication, Publisher, Unpublished } from './publisher.js';

/** A topic's own limit, about 1 MB unless it was changed, is found by trying. This bounds what is tried. */
const MAX_PAYLOAD_BYTES = 16 * 1024 * 1024;
/** Half of a broker's usual limit. A larger payload travels alone. */
const REQUEST_BYTES = 512 * 1024;
const RECORD_OVERHEAD = 50;
const ALL_REPLICAS = -1;
/** Shorter than a call may take, so that the broker gets to say why its replicas lag. */
const REPLICATION_TIMEOUT = 20_000;
const LAYOUT_LIFETIME = 60_000;
const [ID, TS] = [Buffer.from('id'), Buffer.from('ts')];

const TOO_LARGE = "it is larger than the topic's max.message.bytes";
/** The faults that one record can cause for its whole batch. */
const REFUSALS = new Map([
  [protocolErrors.MESSAGE_TOO_LARGE.code, TOO_LARGE],
  [protocolErrors.RECORD_LIST_TOO_LARGE.code, TOO_LARGE],
  [
    protocolErrors.INVALID_RECORD.code,
    'the broker found it invalid, as a compacted topic does one with no id',
  ],
]);

/** `index` is its place among the publications. */
type Outgoing = MessageRecord & { partition: number; index: number };

/** A publisher for `kafka://HOST/TOPIC`. */
export function createKafkaPublisher(url: string): Publisher {
  return new KafkaPublisher(new Cluster(parseKafkaUrl(url)));
}

class KafkaPublisher implements Publisher {
  readonly name: string;
  private known?: { layout: TopicLayout; until: number };
  private unkeyed = 0;

  constructor(private readonly cluster: Cluster) {
    this.name = cluster.address.name;
  }

  check(): Promise<void> {
    return this.withLayout(async () => undefined);
  }

  publish(publications: readonly Publication[]): Promise<Unpublished[]> {
    return this.withLayout(async ({ leaders }) => {
      const unpublished: Unpublished[] = [];
      const byLeader = new Map(leaders.map((leader) => [leader, [] as Outgoing[]]));
      for (const [index, publication] of publications.entries()) {
        const record = this.toRecord(publication, index, leaders.length);
        if (sizeOf(record) <= MAX_PAYLOAD_BYTES) byLeader.get(leaders[record.partition])!.push(record);
        else
          unpublished.push({ index, reason: `it has ${record.value.length} bytes, and 16 MiB is the most` });
      }
      const senders = [...byLeader].map(async ([leader, records]) => {
        for (const request of pack(records, sizeOf, REQUEST_BYTES))
          await this.send(leader, request, unpublished);
      });
      await Promise.allSettled(senders);
      await Promise.all(senders);
      return unpublished.sort((a, b) => a.index - b.index);
    });
  }

  async close(): Promise<void> {
    this.cluster.close();
  }

  private async withLayout<Result>(work: (layout: TopicLayout) => Promise<Result>): Promise<Result> {
    try {
      if (!this.known || performance.now() > this.known.until) {
        this.known = { layout: await this.cluster.layout(), until: performance.now() + LAYOUT_LIFETIME };
      }
      return await work(this.known.layout);
    } catch (error) {
      this.known = undefined;
      throw this.cluster.explain(error);
    }
  }

  /** The record's own timestamp stays the present, or the topic's retention would delete old chat unread. */
  private toRecord({ payload, id, time }: Publication, index: number, partitions: number): Outgoing {
    const key = id ? Buffer.from(id) : undefined;
    const headers = new Map<Buffer, Buffer>();
    if (key) headers.set(ID, key);
    if (time !== undefined) headers.set(TS, Buffer.from(String(Math.floor(time))));
    // This is the partition that Java's client picks for a key.
    const partition = (key ? murmur2(key) & 0x7fffffff : this.unkeyed++) % partitions;
    return { topic: this.cluster.address.topic, partition, key, value: Buffer.from(payload), headers, index };
  }

  /** Halves a partition's batch that is refused, until the records at fault stand alone. */
  private async send(
    leader: Broker | undefined,
    records: Outgoing[],
    unpublished: Unpublished[],
  ): Promise<void> {
    const sending = this.cluster.call(leader, produceV9.api, [
      ALL_REPLICAS,
      REPLICATION_TIMEOUT,
      records,
      {},
    ]);
    const { responses } = await withFaults(sending as Promise<produceV9.ProduceResponse>);
    for (const { index: partition, errorCode } of responses[0].partitionResponses) {
      const reason = REFUSALS.get(errorCode);
      if (!reason) {
        checkCode(errorCode);
        continue;
      }
      const refused = records.filter((record) => record.partition === partition);
      if (refused.length === 1) {
        unpublished.push({ index: refused[0].index, reason });
      } else {
        await this.send(leader, refused.slice(0, refused.length >> 1), unpublished);
        await this.send(leader, refused.slice(refused.length >> 1), unpublished);
      }
    }
  }
}

function sizeOf({ key, value }: Outgoing): number {
  return value.length + 2 * (key?.length ?? 0) + RECORD_OVERHEAD;
}
