import { digest } from '../../model/hash.js';
import { Skipped, type Decoded } from '../../model/outcome.js';
import { Fault, NO_ID, NO_TIME, type DecodedRecord, type RawRecord } from './format.js';
import { deadLetter, fingerprint, parseRecord, payloadOf, type Emit } from './parse.js';

/** What a queue knows about a payload. */
export interface Envelope {
  /** Where it came from, for dead letters. */
  source: string;
  /** The publisher's id attribute. */
  id?: string;
  /** The queue's own name for it: a `messageId` or an offset. */
  deliveryId: string;
  /** When it was published, in epoch milliseconds. */
  time: number;
}

/**
 * Decodes one payload of a queue. It never throws, and returns at least one item. By default it knows the
 * built-in formats, and maps nothing.
 */
export function decodeRecord(
  payload: string | Uint8Array,
  envelope: Envelope,
  parse: (record: RawRecord, emit: Emit) => void = parseRecord,
): Decoded[] {
  const items: Decoded[] = [];
  parse(payload, (decoded, record) => {
    // The records of one payload share its envelope, so their index tells them apart.
    items.push(complete(decoded, record, envelope, items.length === 0 ? '' : `#${items.length}`));
  });
  return items;
}

function complete(decoded: DecodedRecord, record: RawRecord, envelope: Envelope, place: string): Decoded {
  if (decoded instanceof Skipped) return decoded;
  if (decoded instanceof Fault) {
    const payload = payloadOf(record);
    const key = envelope.id || digest(envelope.deliveryId, fingerprint(payload));
    return deadLetter(decoded, payload, key + place, envelope.source);
  }
  if (decoded.id === NO_ID) decoded.id = (envelope.id || envelope.deliveryId) + place;
  if (decoded.ts === NO_TIME) {
    decoded.ts = envelope.time;
    decoded.timeAssumed = true;
  }
  return decoded;
}
