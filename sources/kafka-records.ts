import { IS_CONTROL, IS_TRANSACTIONAL, type fetchV12 } from '@platformatic/kafka';
import { LAST_TIME } from '../model/message.js';
import { skip, type Decoded } from '../model/outcome.js';
import { decodeRecord } from './formats/record.js';

/** A batch's flag that the broker, and not the producer, set its time. */
const HAS_APPEND_TIME = 1 << 3;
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

/** A partition's records from the offset `from`, less those of aborted transactions, and the offset after them. */
export function recordsOf(
  { records: batches = [], abortedTransactions }: fetchV12.FetchResponsePartition,
  from: bigint,
): { records: KafkaRecord[]; next: bigint } {
  const aborts = abortedTransactions.toSorted((a, b) => Number(a.firstOffset - b.firstOffset));
  const aborting = new Set<bigint>();
  const records: KafkaRecord[] = [];
  let next = from;
  for (const batch of batches) {
    const { attributes, firstOffset, producerId } = batch;
    const end = firstOffset + BigInt(batch.lastOffsetDelta + 1);
    if (end > next) next = end;
    while (aborts.length > 0 && aborts[0].firstOffset < end) aborting.add(aborts.shift()!.producerId);
    if (attributes & IS_CONTROL) {
      aborting.delete(producerId);
    } else if (!(attributes & IS_TRANSACTIONAL && aborting.has(producerId))) {
      for (const { offsetDelta, timestampDelta, value, headers } of batch.records) {
        const offset = firstOffset + BigInt(offsetDelta);
        const time =
          attributes & HAS_APPEND_TIME ? batch.maxTimestamp : batch.firstTimestamp + timestampDelta;
        // A batch comes whole, even when the offset asked for is in its middle.
        if (offset >= from) records.push({ offset, value, headers, timestamp: Number(time) });
      }
    }
  }
  return { records, next };
}

/** `partition` names the record's partition, in the id of a message that has no other. */
export function decodeKafkaRecord(record: KafkaRecord, partition: string, source: string): Decoded[] {
  if (record.value === null) return [TOMBSTONE];
  return decodeRecord(record.value, {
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
