import { decodeRecord, type Envelope } from './formats/record.js';
import type { Chunk, SourceContext } from './source.js';

/** A payload in any format that chatbeam reads, with what its queue knows about it. */
export interface SourceRecord extends Envelope {
  payload: string | Uint8Array;
}

/** Decodes records into a chunk. A bad one becomes a dead letter, so it never throws. */
export function decodeRecords(
  records: Iterable<SourceRecord>,
  { keepPayloads }: Pick<SourceContext, 'keepPayloads'>,
): Chunk {
  const chunk: Chunk = { items: [], payloads: keepPayloads ? [] : undefined, bytes: 0 };
  for (const record of records) {
    decodeRecord(record.payload, record).forEach((item, place) => {
      chunk.items.push(item);
      chunk.payloads?.push(place === 0 ? record.payload : null);
    });
    chunk.bytes += record.payload.length;
  }
  return chunk;
}
