import { decodeKafkaRecord } from '../kafka-records.js';
import type { DecodeContext, NativeDecoder, QueueFacts } from '../source.js';

/** A record of Beam's KafkaIO. */
interface KafkaRow {
  topic: string;
  partition: number;
  offset: number;
  timestamp: number;
  value?: Uint8Array;
  headers?: { key: string; value?: Uint8Array }[];
}

/** Gives each record of Flink's read the id and time that the direct runner would. */
export function nativeDecoder(
  { source, topicId = '' }: QueueFacts,
  context: DecodeContext = {},
): NativeDecoder {
  const bytes = (value?: Uint8Array): Buffer | null => (value ? Buffer.from(value) : null);
  return ({ topic, partition, offset, timestamp, value, headers = [] }: KafkaRow) => {
    const pairs = headers.map(({ key, value }): [Buffer, Buffer | null] => [Buffer.from(key), bytes(value)]);
    const record = { offset: BigInt(offset), value: bytes(value), headers: pairs, timestamp };
    return decodeKafkaRecord(record, `${topic}:${topicId.slice(0, 8)}:${partition}`, source, context);
  };
}
