import { PartialRecord, Question, type Splitter } from './file-format.js';
import { MAX_DEPTH } from './format.js';

const [LF, CR, SPACE, QUOTE, COLON, BACKSLASH, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] =
  Buffer.from('\n\r ":\\[]{}');
const MAX_KEY_BYTES = 64;

/**
 * Picks objects and strings out of a JSON document of any size by their paths, such as `comments.*`.
 * It leaps over other strings without keeping them, which is most of a file that embeds images.
 */
export class JsonScanner implements Splitter {
  private readonly value = new PartialRecord();
  /** The key being read at each level, or `*` in a list. Levels within a wanted value are only counted. */
  private readonly path: string[] = [];
  private depth = 0;
  private wanted: { path: string; line: number } | undefined;
  private key: string | undefined;
  private inString = false;
  private escaped = false;
  private lastToken = 0;
  private previous = 0;
  private line = 1;

  constructor(
    private readonly wants: (path: string) => boolean,
    private readonly found: (path: string, value: Buffer, line: number) => void,
  ) {}

  write(block: Buffer): void {
    let start = 0;
    for (let at = 0; at < block.length; at++) {
      if (this.inString) {
        at = this.leapString(block, at);
        if (this.inString) break;
      } else {
        const byte = block[at];
        if (byte === CR || (byte === LF && (at > 0 ? block[at - 1] : this.previous) !== CR)) this.line++;
        if (byte <= SPACE) continue;
        if (this.wanted) this.stepWithin(byte);
        else if (this.stepOutside(byte)) start = at;
      }
      if (this.wanted && this.depth === 0 && !this.inString) this.emit(block.subarray(start, at + 1));
    }
    if (this.wanted) this.value.add(block.subarray(start));
    this.previous = block[block.length - 1];
  }

  end(): boolean {
    if (this.wanted) this.emit(Buffer.alloc(0));
    return this.path.length > 0;
  }

  private stepWithin(byte: number): void {
    if (byte === QUOTE) this.inString = true;
    else if (byte === OPEN_OBJECT || byte === OPEN_LIST) this.checkDepth(++this.depth);
    else if (byte === CLOSE_OBJECT || byte === CLOSE_LIST) this.depth--;
  }

  /** Returns true if a wanted value starts here. */
  private stepOutside(byte: number): boolean {
    const isValue = this.lastToken === COLON || this.path.at(-1) === '*';
    this.lastToken = byte;
    if (byte === CLOSE_OBJECT || byte === CLOSE_LIST) this.path.pop();
    if (byte !== QUOTE && byte !== OPEN_OBJECT && byte !== OPEN_LIST) return false;
    if (isValue && this.wants(this.path.join('.'))) {
      this.wanted = { path: this.path.join('.'), line: this.line };
      this.stepWithin(byte);
      return true;
    }
    if (byte !== QUOTE) this.checkDepth(this.path.push(byte === OPEN_LIST ? '*' : ''));
    // Outside the document, a quote is part of a comment.
    else this.inString = this.path.length > 0;
    if (this.inString && !isValue) this.key = '';
    return false;
  }

  /** Goes to the quote that closes the string, or to the block's end. */
  private leapString(block: Buffer, from: number): number {
    let end = from - 1;
    do {
      end = block.indexOf(QUOTE, end + 1);
    } while (end >= 0 && this.isEscaped(block, from, end));
    this.inString = end < 0;
    if (end < 0) end = block.length;
    this.escaped = this.inString && this.isEscaped(block, from, end);
    if (this.key === undefined) return end;
    this.key += block.toString('latin1', from, Math.min(end, from + MAX_KEY_BYTES - this.key.length));
    if (!this.inString) {
      this.path[this.path.length - 1] = this.key === '*' ? '' : this.key;
      this.key = undefined;
    }
    return end;
  }

  private isEscaped(block: Buffer, from: number, at: number): boolean {
    let first = at;
    while (first > from && block[first - 1] === BACKSLASH) first--;
    return ((at - first) % 2 === 1) !== (first === from && this.escaped);
  }

  private checkDepth(depth: number): void {
    if (depth <= MAX_DEPTH) return;
    throw new Question(`line ${this.line} is nested more than ${MAX_DEPTH} deep. Export the chat again`);
  }

  private emit(lastPiece: Buffer): void {
    const { path, line } = this.wanted!;
    this.wanted = undefined;
    this.value.add(lastPiece);
    this.found(path, this.value.take(), line);
  }
}
