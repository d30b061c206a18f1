import { MAX_RECORD_BYTES } from '../../model/message.js';

const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
/** A long line is cut here, which leaves it over the limit even after a carriage return is removed. */
const MAX_KEPT = MAX_RECORD_BYTES + 2;

/** Cuts a stream's bytes into lines, wherever its packets happen to end. */
export class LineReader {
  private parts: Buffer[] = [];
  private size = 0;

  /** The lines that `bytes` completes, without their ends. A keep-alive is an empty one. */
  *read(bytes: Buffer): Generator<Buffer> {
    let start = 0;
    for (let end; (end = bytes.indexOf(LINE_FEED, start)) >= 0; start = end + 1) {
      this.keep(bytes.subarray(start, end));
      yield this.rest();
    }
    this.keep(bytes.subarray(start));
  }

  /** Returns the unfinished line, and clears it. */
  rest(): Buffer {
    const line = Buffer.concat(this.parts, Math.min(this.size, MAX_KEPT));
    this.parts = [];
    this.size = 0;
    return line.at(-1) === CARRIAGE_RETURN ? line.subarray(0, -1) : line;
  }

  private keep(part: Buffer): void {
    if (part.length === 0 || this.size >= MAX_KEPT) return;
    this.parts.push(part);
    this.size += part.length;
  }
}
