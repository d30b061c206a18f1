// How a group's members share partitions. The bytes are those of Kafka's consumer protocol, so its tools
// can describe the group.
import { Reader, Writer } from '@platformatic/kafka';

/** No other program offers it, so none can join the group and take messages that would go uncounted. */
export const PROTOCOL = 'chatbeam-roundrobin';

interface Subscriber {
  memberId: string;
  topic: string;
  partitions: number;
}

/** It carries the number of partitions, so the leader need not be allowed to see other members' topics. */
export function encodeSubscription(topic: string, partitions: number): Buffer {
  return Writer.create()
    .appendInt16(0)
    .appendInt32(1)
    .appendString(topic, false)
    .appendBytes(Writer.create().appendInt32(partitions).buffer, false).buffer;
}

function decodeSubscription(memberId: string, metadata: Buffer): Subscriber {
  const reader = Reader.from(metadata).skip(2 + 4);
  return { memberId, topic: reader.readString(false), partitions: reader.readBytes(false).readInt32BE() };
}

/** Deals each topic's partitions out to the members that read it. Only the leader is told of any members. */
export function assign(
  members: readonly { memberId: string; metadata: Buffer | null }[],
): { memberId: string; assignment: Buffer }[] {
  const subscribers = members
    .map(({ memberId, metadata }) => decodeSubscription(memberId, metadata!))
    .sort((a, b) => (a.memberId < b.memberId ? -1 : 1));
  return subscribers.map((member) => {
    const peers = subscribers.filter(({ topic }) => topic === member.topic);
    // A member that has yet to hear of a partition could not fetch it. It joins again when it does.
    const length = Math.min(...peers.map(({ partitions }) => partitions));
    const place = peers.indexOf(member);
    const share = Array.from({ length }, (_, index) => index).filter(
      (index) => index % peers.length === place,
    );
    return { memberId: member.memberId, assignment: encodeAssignment(member.topic, share) };
  });
}

function encodeAssignment(topic: string, partitions: number[]): Buffer {
  return Writer.create()
    .appendInt16(0)
    .appendInt32(1)
    .appendString(topic, false)
    .appendArray(partitions, (writer, partition) => writer.appendInt32(partition), false, false)
    .appendInt32(0).buffer;
}

export function decodeAssignment(assignment: Buffer): number[] {
  const reader = Reader.from(assignment).skip(2 + 4);
  reader.readString(false);
  return reader.readArray((items) => items.readInt32(), false, false);
}
