import { isUtf8 } from 'node:buffer';
import { describeError } from '../../model/errors.js';
import { MAX_RECORD_BYTES } from '../../model/message.js';
import { MAX_PAYLOAD_BYTES, reject, type Rejected } from '../../model/outcome.js';
import { chatDownloaderItem } from './chat-downloader.js';
import { decodeEffect } from './effect.js';
import {
  attempt,
  Fault,
  MAX_DEPTH,
  NOT_A_MESSAGE,
  type Draft,
  type JsonObject,
  type RawRecord,
  type TimeRules,
} from './format.js';
import { jetstreamEvent } from './jetstream.js';
import { isObject, parseJson } from './json.js';
import { justlogMessage, rustlogMessage } from './justlog-json.js';
import { ownRecord } from './own.js';
import { recentMessages } from './recent-messages.js';
import { twitchComment } from './twitch-comment.js';
import { decodeIrc, looksLikeIrc } from './twitch-irc.js';
import { verdict } from './verdict.js';
import { xArchivedPost, xV1Notice, xV1Page, xV1Post } from './x-v1.js';
import { xV2Flattened, xV2Notice, xV2Page, xV2Response } from './x-v2.js';
import { ytDlpAction, ytDlpActions } from './yt-dlp.js';

const CONTAINERS = [recentMessages, xV2Page, xV1Page, ytDlpActions];
/** The first that matches decodes. Our own record asks only for `text`, so it follows all that have one. */
const FORMATS = [
  xV1Post,
  xV2Response,
  xV2Flattened,
  justlogMessage,
  rustlogMessage,
  ownRecord,
  jetstreamEvent,
  twitchComment,
  ytDlpAction,
  chatDownloaderItem,
  xArchivedPost,
  verdict,
  xV1Notice,
  xV2Notice,
];

export const TOO_LARGE = new Fault('too large', `The record is over ${MAX_RECORD_BYTES / 2 ** 20} MiB.`);
const TOO_DEEP = new Fault('too large', `The record is nested more than ${MAX_DEPTH} deep.`);
export const NOT_UTF8 = new Fault('not UTF-8', 'The record has bytes that are not UTF-8. Save it as UTF-8.');
const NO_TEXT = new Fault('unknown format', 'The JSON object has no "text".');
const UNKNOWN = new Fault('unknown format', 'The record is neither a JSON object nor a line of Twitch IRC.');

/** Takes each draft, with the record that decodes to it alone. */
export type Emit = (draft: Draft, record: RawRecord) => void;

/** Recognises a record by its content and decodes it. It never throws, and emits at least once. */
export function parseRecord(record: RawRecord, emit: Emit, rules?: TimeRules): void {
  if (typeof record !== 'string' && !ArrayBuffer.isView(record)) parsePart(record, emit, rules);
  else if (isTooLarge(record)) emit(TOO_LARGE, record);
  else if (typeof record === 'string') parseText(record, emit, rules);
  else if (isUtf8(record)) parseText(asBuffer(record).toString(), emit, rules);
  else emit(NOT_UTF8, record);
}

/** Whether a record is in one of our formats, sound or not. */
export function isRecognised(draft: Draft, record: RawRecord): boolean {
  if (draft !== TOO_LARGE && draft !== NOT_UTF8)
    return !(draft instanceof Fault) || draft.reason !== 'unknown format';
  return /^\s*(\{\s*"|@[\w/.+-]+=)/.test(asBuffer(payloadOf(record)).toString('utf8', 0, 100));
}

function isTooLarge(record: string | Uint8Array): boolean {
  // A UTF-16 unit takes three bytes at most, so nearly every record is spared the count.
  return record.length * 3 > MAX_RECORD_BYTES && Buffer.byteLength(record) > MAX_RECORD_BYTES;
}

function parseText(record: string, emit: Emit, rules?: TimeRules): void {
  // Trimming also takes off a byte-order mark.
  const text = record[0] === '{' || record[0] === '@' ? record : record.trimStart();
  if (text[0] === '{' || (text[0] === '[' && /^\[\s*[{"\]]/.test(text))) {
    parseJsonText(text, record, emit, rules);
  } else if (!looksLikeIrc(text)) {
    emit(UNKNOWN, record);
  } else if (text.includes('\n') || text.includes('\r')) {
    for (const line of text.split(/[\r\n]+/)) if (line.trim()) parseText(line, emit, rules);
  } else {
    emit(attempt(decodeIrc, text), record);
  }
}

function parseJsonText(text: string, record: string, emit: Emit, rules?: TimeRules): void {
  let value: JsonObject | unknown[];
  try {
    value = parseJson(text) as JsonObject | unknown[];
  } catch (error) {
    return emit(new Fault('malformed JSON', describeError(error)), record);
  }
  if (isPlain(value)) return emit(attempt(ownRecord.decode, value, rules), record);
  const parts = partsOf(value);
  if (parts === undefined)
    return emit(isObject(value) ? attempt(decodeObject, value, rules) : UNKNOWN, record);
  if (parts.length === 0) return emit(NOT_A_MESSAGE, record);
  if (isDeeper(value, MAX_DEPTH)) return emit(TOO_DEEP, record);
  for (const part of parts) parsePart(part, emit, rules);
}

/** Our own record, as most files have it. It is spared the questions that every other format would ask. */
function isPlain(value: JsonObject | unknown[]): value is JsonObject {
  const { text, ts, channel, raw } = value as JsonObject;
  return text !== undefined && ts !== undefined && channel !== undefined && raw === undefined;
}

function parsePart(part: unknown, emit: Emit, rules?: TimeRules): void {
  if (isObject(part) && !partsOf(part)) emit(attempt(decodeObject, part, rules), part);
  else parseText(typeof part === 'string' && part.trim() ? part : JSON.stringify(part), emit, rules);
}

function partsOf(value: JsonObject | unknown[]): unknown[] | undefined {
  if (Array.isArray(value)) return value;
  for (const container of CONTAINERS) if (container.matches(value)) return container.split(value);
  return undefined;
}

function isDeeper(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return depth === 0 || Object.values(value).some((item) => isDeeper(item, depth - 1));
}

function decodeObject(value: JsonObject, rules?: TimeRules): Draft {
  for (const format of FORMATS) if (format.matches(value)) return format.decode(value, rules);
  return decodeEffect(value) ?? NO_TEXT;
}

/** A record as a queue would carry it. */
export function payloadOf(record: RawRecord): string | Uint8Array {
  return typeof record === 'string' || ArrayBuffer.isView(record) ? record : JSON.stringify(record);
}

/** A payload as text that `digest` takes: the same for a string and for its bytes. */
export function fingerprint(payload: string | Uint8Array): string {
  return asBuffer(payload).toString('base64', 0, MAX_RECORD_BYTES);
}

export function deadLetter(
  fault: Fault,
  payload: string | Uint8Array,
  key: string,
  source: string,
): Rejected {
  const { reason, detail } = fault;
  const bytes = asBuffer(payload);
  let end = Math.min(bytes.length, MAX_PAYLOAD_BYTES);
  // Cut between characters, so that the start of a long text is still text.
  while (end < bytes.length && end > MAX_PAYLOAD_BYTES - 3 && (bytes[end] & 0xc0) === 0x80) end--;
  const kept = bytes.subarray(0, end);
  const truncated = end < bytes.length;
  return reject({
    key,
    stage: 'decode',
    source,
    reason,
    detail,
    truncated,
    payload: isUtf8(kept) ? kept.toString() : kept,
  });
}

function asBuffer(payload: string | Uint8Array): Buffer {
  if (typeof payload === 'string') return Buffer.from(payload);
  return Buffer.from(payload.buffer, payload.byteOffset, payload.byteLength);
}
