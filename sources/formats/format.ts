import type { Message } from '../../model/message.js';
import { skip, type Skipped } from '../../model/outcome.js';

/** Why a record cannot be read. The summary counts dead letters by these words. */
export type Reason =
  | 'unknown format'
  | 'malformed JSON'
  | 'malformed IRC'
  | 'invalid field'
  | 'invalid time'
  | 'not UTF-8'
  | 'too large'
  | 'cut off';

/** A bad record. Decoders return or throw one; it is no `Error`, because a stack trace is slow to make. */
export class Fault {
  constructor(
    readonly reason: Reason,
    readonly detail: string,
  ) {}
}

/** What a decoder puts in a message whose record has no id or no time. The reader fills them in. */
export const NO_ID = '';
export const NO_TIME = -1;

export const NOT_A_MESSAGE = skip('not a message');

/** What a decoder makes of one record. */
export type Draft = Message | Skipped | Fault;

export type JsonObject = Record<string, unknown>;

/** A record that stands alone: its text, its bytes, or a JSON object out of a larger record. */
export type RawRecord = string | Uint8Array | JsonObject;

/** A kind of JSON object that holds one message. */
export interface JsonFormat {
  matches(value: JsonObject): boolean;
  decode(value: JsonObject): Draft;
}

/** A kind of JSON object that holds many records. */
export interface JsonContainer {
  matches(value: JsonObject): boolean;
  /** Each must stand alone, so that it can be published, or fail, without its neighbours. */
  split(value: JsonObject): unknown[];
}
