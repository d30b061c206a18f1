import { digest } from '../../model/hash.js';
import { Skipped, type Decoded } from '../../model/outcome.js';
import { Fault, NO_ID, NO_TIME, type Draft, type RawRecord } from './format.js';
import { deadLetter, fingerprint, parseRecord, payloadOf } from './parse.js';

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

/** Decodes one payload of a queue, in any format. It never throws, and returns at least one item. */
export function decodeRecord(payload: string | Uint8Array, envelope: Envelope): Decoded[] {
  const items: Decoded[] = [];
  parseRecord(payload, (draft, record) => {
    // The records of one payload share its envelope, so their place tells them apart.
    items.push(complete(draft, record, envelope, items.length === 0 ? '' : `#${items.length}`));
  });
  return items;
}

function complete(draft: Draft, record: RawRecord, envelope: Envelope, place: string): Decoded {
  if (draft instanceof Skipped) return draft;
  if (draft instanceof Fault) {
    const payload = payloadOf(record);
    const key = envelope.id || digest(envelope.deliveryId, fingerprint(payload));
    return deadLetter(draft, payload, key + place, envelope.source);
  }
  if (draft.id === NO_ID) draft.id = (envelope.id || envelope.deliveryId) + place;
  if (draft.ts === NO_TIME) {
    draft.ts = envelope.time;
    draft.timeAssumed = true;
  }
  return draft;
}
