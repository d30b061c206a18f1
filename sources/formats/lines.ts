import { isAscii, isUtf8 } from 'node:buffer';
import { MAX_RECORD_BYTES } from '../../model/message.js';
import { PartialRecord, type Splitter } from './file-format.js';

const LF = 0x0a;
const CR = 0x0d;

/** Takes a line without its end: as bytes if it is too large or not UTF-8. */
type OnLine = (text: string | Buffer, line: number) => void;

/** Cuts a file into lines, and leaves the blank ones out unless it is told to keep them. */
export class LineSplitter implements Splitter {
  private readonly partial = new PartialRecord();
  private line = 0;
  private afterCr = false;

  constructor(
    private readonly found: OnLine,
    private readonly keepsBlanks = false,
  ) {}

  /** How many lines have ended, and how many bytes follow them. Nothing, if the next byte may change that. */
  get place(): { lines: number; rest: number } | undefined {
    const rest = this.partial.length;
    return this.afterCr || rest > MAX_RECORD_BYTES ? undefined : { lines: this.line, rest };
  }

  write(block: Buffer): void {
    let start = this.afterCr && block[0] === LF ? 1 : 0;
    this.afterCr = block[block.length - 1] === CR;
    const encoding = isAscii(block) ? 'latin1' : 'utf8';
    let cr = -1;
    let lf = -1;
    for (;;) {
      if (cr < start) cr = find(block, CR, start);
      if (lf < start) lf = find(block, LF, start);
      const end = Math.min(cr, lf);
      if (end === block.length) return this.partial.add(block.subarray(start));
      if (this.partial.length > 0) {
        this.partial.add(block.subarray(start, end));
        this.emitPartial();
      } else {
        // A string for each line: slices of one for the block would keep all of it alive in any cache.
        const text = block.toString(encoding, start, end);
        const isSound = !text.includes('\ufffd') || isUtf8(block.subarray(start, end));
        this.emit(isSound ? text : block.subarray(start, end));
      }
      start = end === cr && block[end + 1] === LF ? end + 2 : end + 1;
    }
  }

  end(): boolean {
    if (this.partial.length > 0) this.emitPartial();
    return false;
  }

  private emitPartial(): void {
    const bytes = this.partial.take();
    this.emit(bytes.length <= MAX_RECORD_BYTES && isUtf8(bytes) ? bytes.toString() : bytes);
  }

  private emit(record: string | Buffer): void {
    this.line++;
    if (this.keepsBlanks || typeof record !== 'string' || !isBlank(record)) this.found(record, this.line);
  }
}

function find(block: Buffer, byte: number, from: number): number {
  const index = block.indexOf(byte, from);
  return index < 0 ? block.length : index;
}

/** DOS tools end a file with Ctrl-Z, and text copied from a chat comes in a code fence. */
export function isBlank(text: string): boolean {
  return text[0] !== '{' && text[0] !== '@' && (text === '\x1a' || /^(```\w*)?\s*$/.test(text));
}
