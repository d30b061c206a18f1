import { inspect } from 'node:util';
import type { Effect } from './events.js';
import { digest } from './hash.js';
import { hasIdentity, messageKey, type Message } from './message.js';

/** A record that could not be used, kept so that it can be looked at and tried again. */
export interface DeadLetter {
  /** The same whenever the same record fails again, so that it is stored once. */
  key: string;
  /** When it failed, in epoch milliseconds. */
  ts: number;
  /** `decode`, or the name of the step that failed. */
  stage: string;
  /** Where it came from, such as `chat.log:12`. */
  source: string | null;
  /** The kind of fault in a few fixed words, by which the summary counts. */
  reason: string;
  /** What exactly was wrong with this record. */
  detail: string | null;
  payload: string;
  /** A payload that is not UTF-8 is kept as base64. */
  encoding: 'utf8' | 'base64';
  /** Whether `payload` holds only the start of the record. */
  truncated: boolean;
  /** When a retry succeeded. A letter without it is open. */
  resolvedAt?: number | null;
}

/** The most of a payload that a dead letter keeps, in bytes: it must fit in any sink's row. */
export const MAX_PAYLOAD_BYTES = 1024 * 1024;

/** A record that is left out on purpose. */
export class Skipped {
  constructor(
    readonly reason: string,
    /** A change to the store that the record stands for, such as a timeout or a deletion. */
    readonly effect?: Effect,
  ) {}
}

/** A record that becomes a dead letter. */
export class Rejected {
  constructor(readonly letter: DeadLetter) {}
}

/** The result of decoding one record. */
export type Decoded = Message | Skipped | Rejected;

/** What a step returns to leave a message out. The summary counts it under `reason`. */
export function skip(reason: string): Skipped {
  return new Skipped(reason);
}

export interface Failure {
  key: string;
  stage: string;
  source?: string | null;
  reason: string;
  detail?: string | null;
  /** Bytes are for payloads that are not UTF-8. */
  payload: string | Uint8Array;
  /** Set when the caller has already cut the payload short. */
  truncated?: boolean;
}

/** Makes a dead letter, with its payload cut to size. */
export function reject(failure: Failure): Rejected {
  const isText = typeof failure.payload === 'string';
  const bytes = Buffer.from(failure.payload);
  const kept = bytes.subarray(0, MAX_PAYLOAD_BYTES);
  return new Rejected({
    key: failure.key,
    ts: Date.now(),
    stage: failure.stage,
    source: failure.source ?? null,
    reason: failure.reason,
    detail: failure.detail?.slice(0, 1000) ?? null,
    payload: kept.toString(isText ? 'utf8' : 'base64'),
    encoding: isText ? 'utf8' : 'base64',
    truncated: failure.truncated === true || kept.length < bytes.length,
  });
}

/** Whether an element is what a `decode` step gets. Its `ts` may differ with each read, and its `key` does not. */
export function isUndecoded(element: unknown): element is { key: string } {
  const { key, payload, encoding } = (element ?? {}) as Record<string, unknown>;
  return typeof key === 'string' && typeof payload === 'string' && typeof encoding === 'string';
}

/** Makes a dead letter of an element that `stage` could not handle. */
export function rejectElement(stage: string, element: unknown, reason: string, detail: string): Rejected {
  const payload = toPayload(element);
  const identity = hasIdentity(element) ? messageKey(element) : isUndecoded(element) ? element.key : payload;
  return reject({ key: digest(stage, identity), stage, reason, detail, payload });
}

function toPayload(element: unknown): string {
  try {
    return JSON.stringify(element) ?? String(element);
  } catch {
    return inspect(element, { depth: 4, maxStringLength: null, breakLength: Infinity });
  }
}
