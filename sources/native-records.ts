import type { Decoded } from '../model/outcome.js';

/** What decoding needs besides a record. A launcher adds what only the queue itself can tell it. */
export interface QueueFacts {
  /** The queue's name, for dead letters. */
  source: string;
  /** Kafka: the topic's id. */
  topicId?: string;
}

export type NativeDecoder = (record: never) => Decoded[];

/** A record of Beam's KafkaIO. */
interface KafkaRow {
  topic: string;
  partition: number;
  offset: number;
  timestamp: number;
  value?: Uint8Array;
  headers?: { key: string; value?: Uint8Array }[];
}

/** A record gets the id and time that the direct runner would give it. */
async function kafka({ source, topicId = '' }: QueueFacts): Promise<NativeDecoder> {
  const { decodeKafkaRecord } = await import('./kafka-records.js');
  const bytes = (value?: Uint8Array): Buffer | null => (value ? Buffer.from(value) : null);
  return ({ topic, partition, offset, timestamp, value, headers = [] }: KafkaRow) => {
    const pairs = headers.map(({ key, value }): [Buffer, Buffer | null] => [Buffer.from(key), bytes(value)]);
    const record = { offset: BigInt(offset), value: bytes(value), headers: pairs, timestamp };
    return decodeKafkaRecord(record, `${topic}:${topicId.slice(0, 8)}:${partition}`, source);
  };
}

/** Dataflow's read gives each message as Pub/Sub encodes it. */
async function pubsub({ source }: QueueFacts): Promise<NativeDecoder> {
  const { protos } = await import('@google-cloud/pubsub');
  const { decodePubSubMessage } = await import('./pubsub-records.js');
  return (bytes: Uint8Array) =>
    decodePubSubMessage(protos.google.pubsub.v1.PubsubMessage.decode(bytes), source);
}

/** By URL scheme, the queues that some runner reads by itself, and how to decode the records of that read. */
export const NATIVE_RECORDS: Record<string, (facts: QueueFacts) => Promise<NativeDecoder>> = {
  kafka,
  pubsub,
};
