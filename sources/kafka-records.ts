import { LAST_TIME } from '../model/message.js';
import { skip, type Decoded } from '../model/outcome.js';
import { queueDecoder } from './queue-decoder.js';
import type { DecodeContext } from './source.js';

const [ID, TS] = [Buffer.from('id'), Buffer.from('ts')];
const TOMBSTONE = skip('tombstone');

export interface KafkaRecord {
  offset: bigint;
  /** Null in a tombstone. */
  value: Buffer | null;
  headers: [Buffer | null, Buffer | null][];
  /** Epoch milliseconds, or -1. */
  timestamp: number;
}

/** `partition` names the record's partition, in the id of a message that has no other. */
export function decodeKafkaRecord(
  record: KafkaRecord,
  partition: string,
  source: string,
  context: DecodeContext,
): Decoded[] {
  if (record.value === null) return [TOMBSTONE];
  return queueDecoder(context)(record.value, {
    source,
    id: header(record, ID) || undefined,
    deliveryId: `${partition}:${record.offset}`,
    time: timeOf(record),
  });
}

function header({ headers }: KafkaRecord, name: Buffer): string {
  return headers.findLast(([key]) => key?.equals(name))?.[1]?.toString() ?? '';
}

function timeOf(record: KafkaRecord): number {
  const stated = header(record, TS);
  if (/^\d+$/.test(stated) && Number(stated) <= LAST_TIME) return Number(stated);
  return record.timestamp >= 0 && record.timestamp <= LAST_TIME ? record.timestamp : Date.now();
}
