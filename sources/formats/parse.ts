import { isUtf8 } from 'node:buffer';
import { describeError } from '../../model/errors.js';
import { MAX_RECORD_BYTES } from '../../model/message.js';
import { MAX_PAYLOAD_BYTES, reject, type Rejected } from '../../model/outcome.js';
import { chatDownloaderItem } from './chat-downloader.js';
import { frameByColumns, splitFrame } from './data-frame.js';
import { decodeEffect } from './effect.js';
import {
  tryDecode,
  Fault,
  MAX_DEPTH,
  NOT_A_MESSAGE,
  type DecodedRecord,
  type JsonObject,
  type ObjectReader,
  type RawRecord,
} from './format.js';
import { jetstreamEvent } from './jetstream.js';
import { isObject, parseJson } from './json.js';
import { justlogMessage, rustlogMessage } from './justlog-json.js';
import { ownRecord } from './own.js';
import { recentMessages } from './recent-messages.js';
import { snscrapePost } from './snscrape.js';
import { twitchComment } from './twitch-comment.js';
import { decodeIrc, looksLikeIrc } from './twitch-irc.js';
import { outcomeRecord } from './outcome-record.js';
import { xArchivedPost, xV1Notice, xV1Page, xV1Post } from './x-v1.js';
import { xV2Flattened, xV2Notice, xV2Page, xV2Response } from './x-v2.js';
import { ytDlpAction, ytDlpActions, youTubePage } from './yt-dlp.js';

const CONTAINERS = [splitFrame, frameByColumns, recentMessages, xV2Page, xV1Page, ytDlpActions, youTubePage];
/**
 * The first that matches decodes. chatbeam's own format needs only `text`, so it comes after the others that
 * have that field.
 */
const FORMATS = [
  xV1Post,
  xV2Response,
  xV2Flattened,
  justlogMessage,
  rustlogMessage,
  ownRecord,
  jetstreamEvent,
  snscrapePost,
  twitchComment,
  ytDlpAction,
  chatDownloaderItem,
  xArchivedPost,
  outcomeRecord,
  xV1Notice,
  xV2Notice,
];

export const TOO_LARGE = new Fault('too large', `The record is over ${MAX_RECORD_BYTES / 2 ** 20} MiB.`);
const TOO_DEEP = new Fault('too large', `The record is nested more than ${MAX_DEPTH} deep.`);
export const NOT_UTF8 = new Fault('not UTF-8', 'The record has bytes that are not UTF-8. Save it as UTF-8.');
const NO_TEXT = new Fault('unknown format', 'The JSON object has no "text". Give --columns text=NAME.');
const UNKNOWN = new Fault('unknown format', 'The record is neither a JSON object nor a line of Twitch IRC.');

/** Receives each decoded record, with the raw record that would decode to it by itself. */
export type Emit = (decoded: DecodedRecord, record: RawRecord) => void;

const KNOWN_FORMATS: ObjectReader = { read: (value, format) => format && tryDecode(format.decode, value) };

/** Recognises a record by its content and decodes it. It emits at least once, and throws only what `reader` does. */
export function parseRecord(record: RawRecord, emit: Emit, reader = KNOWN_FORMATS): void {
  if (typeof record !== 'string' && !ArrayBuffer.isView(record)) parsePart(record, emit, reader);
  else if (isTooLarge(record)) emit(TOO_LARGE, record);
  else if (typeof record === 'string') parseText(record, emit, reader);
  else if (isUtf8(record)) parseText(asBuffer(record).toString(), emit, reader);
  else emit(NOT_UTF8, record);
}

/** Whether a record is in one of our formats, valid or not. */
export function isRecognised(decoded: DecodedRecord, record: RawRecord): boolean {
  if (decoded !== TOO_LARGE && decoded !== NOT_UTF8)
    return !(decoded instanceof Fault) || decoded.reason !== 'unknown format';
  return /^\s*(\{\s*"|@[\w/.+-]+=)/.test(asBuffer(payloadOf(record)).toString('utf8', 0, 100));
}

function isTooLarge(record: string | Uint8Array): boolean {
  // A UTF-16 unit takes three bytes at most, so few records need their bytes counted.
  return record.length * 3 > MAX_RECORD_BYTES && Buffer.byteLength(record) > MAX_RECORD_BYTES;
}

function parseText(record: string, emit: Emit, reader: ObjectReader): void {
  // Trimming also takes off a byte-order mark.
  const text = record[0] === '{' || record[0] === '@' ? record : record.trimStart();
  if (text[0] === '{' || (text[0] === '[' && /^\[\s*[{"\]]/.test(text))) {
    parseJsonText(text, record, emit, reader);
  } else if (!looksLikeIrc(text)) {
    emit(UNKNOWN, record);
  } else if (text.includes('\n') || text.includes('\r')) {
    for (const line of text.split(/[\r\n]+/)) if (line.trim()) parseText(line, emit, reader);
  } else {
    const decoded = tryDecode(decodeIrc, text);
    if (!(decoded instanceof Fault)) reader.saw?.('Twitch IRC');
    emit(decoded, record);
  }
}

function parseJsonText(text: string, record: string, emit: Emit, reader: ObjectReader): void {
  let value: JsonObject | unknown[];
  try {
    value = parseJson(text) as JsonObject | unknown[];
  } catch (error) {
    return emit(new Fault('malformed JSON', describeError(error)), record);
  }
  if (isUsualOwnRecord(value)) return emit(reader.read(value, ownRecord)!, record);
  let parts = partsOf(value);
  if (parts === undefined) {
    const decoded = isObject(value) ? decodeObject(value, reader) : UNKNOWN;
    parts = decoded === NO_TEXT && isObject(value) ? listOfMessages(value, reader) : undefined;
    if (parts === undefined) return emit(decoded, record);
  }
  if (parts.length === 0) return emit(NOT_A_MESSAGE, record);
  if (isDeeper(value, MAX_DEPTH)) return emit(TOO_DEEP, record);
  reader.expect?.(parts);
  for (const part of parts) parsePart(part, emit, reader);
}

/** The fast path: chatbeam's own record with its usual fields, which need not be matched against other formats. */
function isUsualOwnRecord(value: JsonObject | unknown[]): value is JsonObject {
  const { text, ts, channel, raw } = value as JsonObject;
  return text !== undefined && ts !== undefined && channel !== undefined && raw === undefined;
}

function parsePart(part: unknown, emit: Emit, reader: ObjectReader): void {
  if (isObject(part) && !partsOf(part)) emit(decodeObject(part, reader), part);
  else parseText(typeof part === 'string' && part.trim() ? part : JSON.stringify(part), emit, reader);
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

function decodeObject(value: JsonObject, reader: ObjectReader): DecodedRecord {
  const format = FORMATS.find((one) => one.matches(value));
  return (format ? undefined : decodeEffect(value)) ?? reader.read(value, format) ?? NO_TEXT;
}

/** The records of an object that is none itself, and has just one collection of them: a list, or an object with a key for each. */
function listOfMessages(value: JsonObject, reader: ObjectReader): unknown[] | undefined {
  const lists = [value, ...Object.values(value)]
    .map((one) => (isObject(one) && Object.values(one).every(isObject) ? Object.values(one) : one))
    .filter(
      (list): list is unknown[] =>
        Array.isArray(list) && isObject(list[0]) && reader.canRead?.(list[0]) === true,
    );
  return lists.length === 1 ? lists[0] : undefined;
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
