// For a user's `decode` step, sources leave records undecoded. Each travels as the text of a message, so that it
// gets an id and a time, and is batched and acknowledged, as any other.
import { isUtf8 } from 'node:buffer';
import { createMessage, MAX_RECORD_BYTES, type Message } from '../../model/message.js';
import { NO_ID, NO_TIME, type RawRecord } from './format.js';
import { payloadOf, TOO_LARGE, type Emit } from './parse.js';

/** What a `decode` step gets: a payload of a queue, or a line or JSON value of a file. */
export interface UndecodedRecord {
  /** `Buffer.from(payload, encoding)` gives the bytes. */
  payload: string;
  /** A payload that is not UTF-8 comes as base64. */
  encoding: 'utf8' | 'base64';
  /** An id for a message that has none of its own. It is the same each time that the record is read. */
  key: string;
  /** When it was published, or else read, in epoch milliseconds. */
  ts: number;
}

const PLATFORMS = { utf8: 'chatbeam.utf8', base64: 'chatbeam.base64' };

export function passRaw(record: RawRecord, emit: Emit): void {
  const payload = payloadOf(record);
  if (Buffer.byteLength(payload) > MAX_RECORD_BYTES) return emit(TOO_LARGE, record);
  const encoding = typeof payload === 'string' || isUtf8(payload) ? 'utf8' : 'base64';
  const text = typeof payload === 'string' ? payload : Buffer.from(payload).toString(encoding);
  emit(createMessage({ platform: PLATFORMS[encoding], id: NO_ID, ts: NO_TIME, text }), record);
}

/** The record that `passRaw` wrapped, or nothing for a message that a source decoded itself. */
export function unwrapRaw({ platform, id, ts, text }: Message): UndecodedRecord | undefined {
  const encoding =
    platform === PLATFORMS.utf8 ? 'utf8' : platform === PLATFORMS.base64 ? 'base64' : undefined;
  return encoding && { payload: text, encoding, key: id, ts };
}
