import { PartialRecord, UnreadableFileError, type Splitter } from './file-format.js';
import { MAX_DEPTH } from './format.js';

const [LF, CR, SPACE, QUOTE, COMMA, COLON, BACKSLASH, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] =
  Buffer.from('\n\r ",:\\[]{}');
const MAX_KEY_BYTES = 64;
const MAX_WRAPPER_BYTES = 1024;

/** Which values to take out of a document. A path is like `comments.*`, and is empty at the top level. */
export interface Selection {
  /** Whether to take the value that starts here. If not, the scanner looks inside it. */
  selects(path: string, firstByte: number): boolean;
  /** Given a selected top-level object up to a list in it, that list's key if the object is only its wrapper. */
  wrappedListKey?(start: string): string | undefined;
  /** Whether too deep a selected value stops the file, and is not just passed on. */
  limitsValueDepth?: boolean;
  onValue(path: string, bytes: Buffer, line: number): void;
}

/**
 * Streams the selected values out of JSON of any size. It finds where they start and end, and leaves their
 * grammar to `JSON.parse`. Unlike a streaming parser it goes on after a syntax error, which spoils one value.
 */
export class JsonScanner implements Splitter {
  /** The key being read at each level outside a selected value, or `*` in a list. */
  private readonly path: string[] = [];
  private key: string | undefined;
  /** The selected value being read: its start, its bytes so far, and the brackets that are open in it. */
  private selected: { path: string; line: number } | undefined;
  private readonly value = new PartialRecord();
  private readonly brackets = new Uint8Array(128);
  private depth = 0;
  private inString = false;
  private escaped = false;
  private lastToken = 0;
  private previousByte = 0;
  private line = 1;

  constructor(private readonly selection: Selection) {}

  write(block: Buffer): void {
    let start = 0;
    for (let at = 0; at < block.length; at++) {
      if (this.inString && !this.selected) {
        at = this.skipString(block, at);
        continue;
      }
      const byte = block[at];
      const isLineEnd = byte === LF || byte === CR;
      if (isLineEnd && (byte === CR || (at > 0 ? block[at - 1] : this.previousByte) !== CR)) this.line++;
      if (this.inString) {
        // JSON has no line end within a string, so one ends a string that lost its closing quote.
        if (isLineEnd || (byte === QUOTE && !this.escaped)) this.inString = false;
        this.escaped = byte === BACKSLASH && !this.escaped;
        if (!this.inString && this.depth === 0) this.emit(block.subarray(start, isLineEnd ? at : at + 1));
        continue;
      }
      if (this.selected && this.endsBefore(byte)) this.emit(block.subarray(start, at));
      if (byte <= SPACE) continue;
      if (!this.selected && this.stepOutside(byte)) start = at;
      this.lastToken = byte;
      if (!this.selected) continue;
      if (byte === QUOTE) {
        this.inString = true;
      } else if (byte === OPEN_OBJECT || (byte === OPEN_LIST && !this.entersWrappedList(block, start, at))) {
        this.brackets[this.depth++] = byte;
        if (this.selection.limitsValueDepth) this.checkDepth(this.depth);
      } else if ((byte === CLOSE_OBJECT || byte === CLOSE_LIST) && this.depth > 0 && --this.depth === 0) {
        this.emit(block.subarray(start, at + 1));
      }
    }
    if (this.selected) this.value.add(block.subarray(start));
    this.previousByte = block[block.length - 1];
  }

  end(): boolean {
    const isCut = this.path.length > 0 || this.depth > 0 || this.inString;
    if (this.selected) this.emit(Buffer.alloc(0));
    return isCut;
  }

  /** Whether the selected value ended before this byte, without a closing bracket or quote of its own. */
  private endsBefore(byte: number): boolean {
    // A number or stray text ends at whatever follows it.
    if (this.depth === 0) return byte === COMMA || byte === LF || byte === CR || this.closesParent(byte);
    // An object cannot start where a key is due, so the value lost its closing brace and this is the next one.
    return byte === OPEN_OBJECT && this.brackets[this.depth - 1] === OPEN_OBJECT && this.lastToken !== COLON;
  }

  private closesParent(byte: number): boolean {
    return byte === CLOSE_LIST || (byte === CLOSE_OBJECT && this.isInObject());
  }

  private isInObject(): boolean {
    return (this.path.at(-1) ?? '*') !== '*';
  }

  /** Reads a byte outside any selected value. Returns true if one starts with it. */
  private stepOutside(byte: number): boolean {
    if (byte === COMMA) return false;
    // As in `endsBefore`, an object where a key is due shows that the enclosing object lost its closing brace.
    if (byte === OPEN_OBJECT && this.isInObject() && this.lastToken !== COLON) this.path.pop();
    const isValue = this.lastToken === COLON || !this.isInObject();
    if (this.closesParent(byte)) {
      this.path.pop();
    } else if (isValue && this.selection.selects(this.path.join('.'), byte)) {
      this.selected = { path: this.path.join('.'), line: this.line };
      return true;
    } else if (byte === OPEN_LIST || byte === OPEN_OBJECT) {
      this.checkDepth(this.path.push(byte === OPEN_LIST ? '*' : ''));
    } else if (byte === QUOTE && this.path.length > 0) {
      // At the top level, a quote is part of a comment above the document and starts no string.
      this.inString = true;
      if (!isValue) this.key = '';
    }
    return false;
  }

  /** Jumps to a string's closing quote or the block's end. Embedded images make up most of some files. */
  private skipString(block: Buffer, from: number): number {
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

  /** At a list's bracket, drops the selected value if it only wraps that list, and goes on inside the list. */
  private entersWrappedList(block: Buffer, start: number, at: number): boolean {
    if (this.path.length > 0 || this.depth !== 1) return false;
    if (this.value.length + at - start > MAX_WRAPPER_BYTES) return false;
    const earlier = this.value.take();
    const key = this.selection.wrappedListKey?.(
      earlier.toString('latin1') + block.toString('latin1', start, at),
    );
    if (key === undefined) {
      this.value.add(earlier);
      return false;
    }
    this.path.push(key, '*');
    this.selected = undefined;
    this.depth = 0;
    return true;
  }

  private checkDepth(depth: number): void {
    if (depth <= MAX_DEPTH) return;
    throw new UnreadableFileError(
      `line ${this.line} is nested more than ${MAX_DEPTH} deep. Export the chat again`,
    );
  }

  private emit(lastPiece: Buffer): void {
    const { path, line } = this.selected!;
    this.selected = undefined;
    this.depth = 0;
    this.value.add(lastPiece);
    this.selection.onValue(path, this.value.take(), line);
  }
}
