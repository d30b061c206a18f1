// What the sources of posts, X and Bluesky, have in common.
import { isUtf8 } from 'node:buffer';
import { ChatbeamError, describeError } from '../../model/errors.js';
import { digest } from '../../model/hash.js';
import { MAX_RECORD_BYTES } from '../../model/message.js';
import { Rejected, Skipped, type Decoded } from '../../model/outcome.js';
import {
  Fault,
  NO_ID,
  NO_TIME,
  type DecodedRecord,
  type JsonFormat,
  type JsonObject,
} from '../formats/format.js';
import { isObject, objectOf, parseJson } from '../formats/json.js';
import { deadLetter, fingerprint } from '../formats/parse.js';
import type { SourceContext } from '../source.js';

/** One record of a stream. `value` is empty where it is not a JSON object. */
export interface Frame {
  value: JsonObject;
  item: Decoded;
}

/** Decodes a record that must be in one of `formats`. It never throws. */
export function decodeFrame(bytes: Buffer, formats: readonly JsonFormat[], source: string): Frame {
  let value: JsonObject = {};
  let decoded: DecodedRecord;
  try {
    value = parseObject(bytes);
    decoded =
      formats.find((format) => format.matches(value))?.decode(value) ??
      new Fault('unknown format', `The record is not one that ${source} sends.`);
  } catch (error) {
    decoded = error instanceof Fault ? error : new Fault('malformed JSON', describeError(error));
  }
  if (decoded instanceof Skipped) return { value, item: decoded };
  if (decoded instanceof Fault) return { value, item: rejectFrame(decoded, bytes, source) };
  if (decoded.id === NO_ID) {
    return { value, item: rejectFrame(new Fault('invalid field', 'The post has no id.'), bytes, source) };
  }
  return {
    value,
    item: decoded.ts === NO_TIME ? { ...decoded, ts: Date.now(), timeAssumed: true } : decoded,
  };
}

export function rejectFrame(fault: Fault, bytes: Buffer, source: string): Rejected {
  return deadLetter(fault, bytes, digest(source, fingerprint(bytes)), source);
}

/** A record's original, for `Chunk.payloads`. A rejected one stays bytes, since it may not be UTF-8. */
export function payloadOf(bytes: Buffer, item: Decoded): string | Buffer {
  return item instanceof Rejected ? bytes : bytes.toString();
}

function parseObject(bytes: Buffer): JsonObject {
  if (bytes.length > MAX_RECORD_BYTES) {
    throw new Fault('too large', `The record is over ${MAX_RECORD_BYTES / 2 ** 20} MiB.`);
  }
  if (!isUtf8(bytes)) throw new Fault('not UTF-8', 'The record has bytes that are not UTF-8.');
  const value = parseJson(bytes.toString());
  if (isObject(value)) return value;
  throw new Fault('unknown format', 'The record is not a JSON object.');
}

/** The value of `--max-posts`, or Infinity. */
export function postCap({ options }: SourceContext): number {
  const cap = options?.maxPosts;
  if (cap === undefined) return Infinity;
  if (Number.isSafeInteger(cap) && cap > 0) return cap;
  throw new ChatbeamError(`--max-posts is ${cap}. Give a whole number, 1 or more.`);
}

/** A source's last position, which is a JSON object. It is empty where there is none. */
export async function savedPosition(context: SourceContext, source: string): Promise<JsonObject> {
  const position = await context.position?.(source);
  try {
    return objectOf(JSON.parse(position ?? '{}'));
  } catch {
    context.warn(`The saved position of ${source} cannot be read, so it starts from now.`);
    return {};
  }
}

/** A connection's idle timeout. Call `reset` when data arrives, and `stop` while the socket is paused. */
export class IdleTimeout {
  private timer: NodeJS.Timeout | undefined;
  private resets = 0;

  constructor(
    private readonly limit: number,
    private readonly onSilence: (error: Error) => void,
  ) {}

  start(): void {
    this.stop();
    const timer = setTimeout(() => {
      // After the process itself has stalled, timers fire before sockets are read, so let waiting data in first.
      const { resets } = this;
      setImmediate(() => {
        if (this.timer !== timer || this.resets !== resets) return;
        this.onSilence(new Error(`it sent nothing for ${this.limit / 1000} s`));
      });
    }, this.limit);
    this.timer = timer;
  }

  reset(): void {
    this.resets++;
    this.timer?.refresh();
  }

  stop(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }
}
