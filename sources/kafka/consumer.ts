// The client's consumer, as chatbeam configures it.
import {
  compressionsAlgorithms,
  Consumer,
  FetchIsolationLevels,
  type CallbackWithPromise,
  type FetchOptions,
  type fetchV17,
  type GroupPartitionsAssigner,
} from '@platformatic/kafka';
import { decompress } from 'fzstd';
import type { KafkaAddress } from '../../clients/kafka-address.js';
import { clientOptions } from '../../clients/kafka.js';

/** No other program offers it, so none can join the group and take messages that would go uncounted. */
const PROTOCOL = 'chatbeam-roundrobin';
/** A batch's flag that the broker, and not the producer, set its time. */
const LOG_APPEND_TIME = 1 << 3;

// The client leaves zstd to Node, which has it from version 22.15.
const { zstd } = compressionsAlgorithms;
if (!zstd.available) Object.assign(zstd, { decompressSync: (data: Buffer) => Buffer.from(decompress(data)) });

/** Gives records the broker's time in a topic with `LogAppendTime`. The client would give the producer's. */
class AppendTimeConsumer extends Consumer {
  override fetch(
    options: FetchOptions<Buffer, Buffer, Buffer, Buffer>,
    callback?: CallbackWithPromise<fetchV17.FetchResponse>,
  ): never {
    return super.fetch(options, (error, response) => {
      const partitions = response?.responses.flatMap((topic) => topic.partitions) ?? [];
      for (const batch of partitions.flatMap(({ records }) => records ?? [])) {
        if (!(batch.attributes & LOG_APPEND_TIME)) continue;
        for (const record of batch.records) record.timestampDelta = batch.maxTimestamp - batch.firstTimestamp;
      }
      callback!(error, response);
    }) as never;
  }
}

/** Deals each topic's partitions to the members that read it. The client's assigner ignores who reads what. */
const assignPartitions: GroupPartitionsAssigner = (_leader, members) => {
  const sorted = [...members.values()].sort((a, b) => (a.memberId < b.memberId ? -1 : 1));
  return sorted.map((member) => {
    const [topic] = member.topics!;
    const peers = sorted.filter(({ topics }) => topics![0] === topic);
    // A member cannot fetch a partition that it has not heard of yet. It rejoins when it does.
    const count = Math.min(...peers.map(({ metadata }) => (metadata as Buffer).readInt32BE()));
    const place = peers.indexOf(member);
    const partitions = [...Array(count).keys()].filter((partition) => partition % peers.length === place);
    return { memberId: member.memberId, assignments: new Map([[topic, { topic, partitions }]]) };
  });
};

export function createConsumer(address: KafkaAddress): Consumer {
  const { topic, group, sessionTimeout } = address;
  const consumer = new AppendTimeConsumer({
    ...clientOptions(address),
    groupId: group,
    sessionTimeout,
    rebalanceTimeout: sessionTimeout,
    heartbeatInterval: Math.min(sessionTimeout / 10, 3000),
    // Joining waits for the other members, and so for a dead one's session to end.
    requestTimeout: sessionTimeout + 30_000,
    leaveGroupTimeout: 2000,
    protocols: [{ name: PROTOCOL, version: 0 }],
    // Each member states its topic's partition count, so the leader needs no access to others' topics.
    protocolsMetadata(_protocols, _topics, { topics }) {
      const count = Buffer.alloc(4);
      count.writeInt32BE(topics.get(topic)!.partitionsCount);
      return count;
    },
    partitionAssignerTopicsSelector: () => [topic],
    partitionAssigner: assignPartitions,
    autocommit: false,
    isolationLevel: FetchIsolationLevels.READ_COMMITTED,
    // Before decompression. A broker sends a larger batch all the same, if it comes first.
    maxBytes: 1024 * 1024,
    maxWaitTime: 500,
  });
  // This keeps the subscription between streams, so that a new stream does not rebalance the group.
  consumer.topics.track(topic);
  return consumer;
}
