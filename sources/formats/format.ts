import { describeError } from '../../model/errors.js';
import type { Message } from '../../model/message.js';
import { skip, Skipped } from '../../model/outcome.js';

/** Why a record cannot be read. The summary counts dead letters by these words. */
export const REASONS = [
  'unknown format',
  'malformed JSON',
  'malformed IRC',
  'malformed CSV',
  'invalid field',
  'invalid time',
  'not UTF-8',
  'too large',
  'cut off',
] as const;
export type Reason = (typeof REASONS)[number];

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

/**
 * The deepest nesting of a record within a container. Such a record is serialised again, and deeper ones
 * could overflow the stack.
 */
export const MAX_DEPTH = 100;

export const CUT_OFF = new Fault('cut off', 'The file ends within this record.');

export const NOT_A_MESSAGE = skip('not a message');

/** What a decoder makes of one record. */
export type DecodedRecord = Message | Skipped | Fault;

export function isMessage(decoded: DecodedRecord): decoded is Message {
  return !(decoded instanceof Fault || decoded instanceof Skipped);
}

/** Runs a decoder, and returns what it throws as a `Fault`. */
export function tryDecode<Input>(
  decode: (input: Input, rules?: TimeRules, bad?: BadValues) => DecodedRecord,
  input: Input,
  rules?: TimeRules,
  bad?: BadValues,
): DecodedRecord {
  try {
    return decode(input, rules, bad);
  } catch (error) {
    return error instanceof Fault ? error : new Fault('invalid field', describeError(error));
  }
}

export type JsonObject = Record<string, unknown>;

/** A record that stands alone: its text, its bytes, or a JSON object out of a larger record. */
export type RawRecord = string | Uint8Array | JsonObject;

export type DateOrder = 'dmy' | 'mdy';

/** How to read times that have no zone, or an ambiguous order of day and month. Without rules, they are in UTC. */
export interface TimeRules {
  readonly dateOrder?: DateOrder;
  readonly isZoneGiven?: boolean;
  /** The instant of a time with no zone, which is passed as if it were in UTC. */
  fromLocal(wall: number): number;
}

/** Is told of each optional value that could not be read, and so became null. */
export interface BadValues {
  badValue(field: string, value: unknown): void;
}

/** What decodes the JSON objects of one file or queue. */
export interface ObjectReader {
  /** `format` is the known one that matches. It gives nothing for an object that is no record. */
  read(value: JsonObject, format: JsonFormat | undefined): DecodedRecord | undefined;
  /** Whether an object of no known format is a message. */
  canRead?(value: JsonObject): boolean;
  /** Is shown the records of a container before it gets them one by one. */
  expect?(parts: readonly unknown[]): void;
  /** Is told the format of a record that is not JSON. */
  saw?(format: string): void;
}

/** A kind of JSON object that holds one message. */
export interface JsonFormat {
  /** For people. */
  name: string;
  /** Set if users' own records may match it too. The mapping then looks for a time or a user that it misses. */
  isLoose?: boolean;
  /** Set if it takes only objects in which the mapping finds no message. */
  isLastResort?: boolean;
  matches(value: JsonObject): boolean;
  decode(value: JsonObject, rules?: TimeRules, bad?: BadValues): DecodedRecord;
}

/** A kind of JSON object that holds many records. */
export interface JsonContainer {
  matches(value: JsonObject): boolean;
  /** Each must stand alone, so that it can be published, or fail, without its neighbours. */
  split(value: JsonObject): unknown[];
}
