import { ChatbeamError } from '../model/errors.js';
import type { Message } from '../model/message.js';
import { Rejected, Skipped, type Decoded } from '../model/outcome.js';
import { encodeEffect } from './formats/effect.js';
import { writeOwnRecord } from './formats/own.js';
import type { Envelope } from './formats/record.js';
import { queueDecoder } from './queue-decoder.js';
import type { Chunk, DecodeContext } from './source.js';

/** A payload in any format that chatbeam reads, with what its queue knows about it. */
export interface SourceRecord extends Envelope {
  payload: string | Uint8Array;
}

export type SizedChunk = Chunk & { bytes: number };

/** About what a message takes besides its text. */
const FIELD_BYTES = 200;

/** What an untyped source got wrong in a record. Without a `deliveryId`, all messages with no id would count as one. */
function faultOf(record: SourceRecord): string | undefined {
  if (typeof record === 'string' || ArrayBuffer.isView(record)) return 'a bare payload';
  if (typeof record?.payload !== 'string' && !ArrayBuffer.isView(record?.payload)) {
    return 'a record whose payload is not a string or bytes';
  }
  if (typeof record.source !== 'string') return 'a record whose source is not a string';
  if (typeof record.deliveryId !== 'string') return 'a record whose deliveryId is not a string';
  if (typeof record.time !== 'number') return 'a record whose time is not a number of epoch milliseconds';
  return undefined;
}

/**
 * Decodes records into a chunk, with the `columns`, `keep` and `decode` of the source's context. A bad payload
 * becomes a dead letter. It throws only at a record of the wrong shape, which is the source's own fault.
 */
export function decodeRecords(records: Iterable<SourceRecord>, context: DecodeContext): Chunk {
  const decode = queueDecoder(context);
  const chunk: SizedChunk = { items: [], payloads: context.keepPayloads ? [] : undefined, bytes: 0 };
  for (const record of records) {
    const fault = faultOf(record);
    if (fault) {
      throw new ChatbeamError(
        `decodeRecords was given ${fault}. Give it a list of { payload, source, deliveryId, time }.`,
      );
    }
    decode(record.payload, record).forEach((item, place) => {
      chunk.items.push(item);
      chunk.payloads?.push(place === 0 ? record.payload : null);
    });
    chunk.bytes += record.payload.length;
  }
  return chunk;
}

/** A chunk with its `bytes`, which are estimated if its source did not count them. */
export function sized(chunk: Chunk): SizedChunk {
  const sizeOf = (item: Decoded): number =>
    FIELD_BYTES + ((item as Partial<Message> | null)?.text?.length ?? 0);
  return { ...chunk, bytes: chunk.bytes ?? chunk.items.reduce((sum, item) => sum + sizeOf(item), 0) };
}

/** What to publish for each item of a chunk: its original payload if the source kept those, or else our own record. */
export function payloadsOf({ items, payloads }: Chunk): NonNullable<Chunk['payloads']> {
  if (payloads?.length === items.length) return payloads;
  return items.map((item) => {
    if (item instanceof Skipped) return (item.effect && encodeEffect(item.effect)) ?? null;
    if (item instanceof Rejected) return Buffer.from(item.letter.payload, item.letter.encoding);
    // A time that is no date is passed on as text, so that the topic's reader makes a dead letter of it.
    return Number.isNaN(new Date(item.ts).getTime())
      ? JSON.stringify({ ...item, ts: String(item.ts) })
      : writeOwnRecord(item);
  });
}
