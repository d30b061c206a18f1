import { isUtf8 } from 'node:buffer';
import { MAX_RECORD_BYTES } from '../../model/message.js';
import { PartialRecord, type FileFormat, type Found, type Splitter } from './file-format.js';

const [LF, CR, SPACE, QUOTE, COMMA, COLON, BACKSLASH, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] =
  Buffer.from('\n\r ",:\\[]{}');
/** Starts a code fence, which is no record. */
const BACKTICK = 0x60;

/** The start of an object that only wraps a list of records, up to that list. */
const WRAPPER = /^\{\s*(?:"error\w*"\s*:\s*(?:null|"[^"]*")\s*,\s*)*"messages"\s*:\s*/;
const MAX_WRAPPER_BYTES = 1024;
/** Comments and code fences above the JSON. */
export const PREAMBLE = /^\s*(?:(?:```|\/\/|#).*[\r\n]\s*)*/;

/** JSON that is not one value a line: pretty-printed objects, and lists of records of any length. */
export const jsonDocument: FileFormat = (head, file) =>
  isDocument(head.text.replace(PREAMBLE, '')) ? new DocumentSplitter(file.found) : undefined;

function isDocument(text: string): boolean {
  if (/^(\[\s*[\r\n]\s*[{"\]]|\{\s*[\r\n]\s*")/.test(text)) return true;
  if (!/^(\[\s*[{"]|\{\s*")/.test(text)) return false;
  // A broken first line must not hide the lines after it.
  const rows = text.split(/[\r\n]+/);
  if (rows.some((row) => /^@\S+=/.test(row) || isWholeValue(row))) return false;
  return text[0] === '[' || WRAPPER.test(text) || /^\s+"/.test(rows[1] ?? '');
}

function isWholeValue(row: string): boolean {
  try {
    return (row[0] === '{' || row[0] === '[') && Boolean(JSON.parse(row));
  } catch {
    return false;
  }
}

/** Finds where values start and end, and leaves their grammar to `JSON.parse`. */
export class DocumentSplitter implements Splitter {
  private readonly value = new PartialRecord();
  /** Whether the values are the document's own, a list's, or what a wrapper has after its list. */
  private place: 'top' | 'list' | 'wrapped list' | 'rest of wrapper' = 'top';
  private inValue = false;
  private inString = false;
  private escaped = false;
  private depth = 0;
  /** The bracket that opened each level. Levels past its length go unrecorded. */
  private readonly brackets = new Uint8Array(128);
  private line = 1;
  private firstLine = 1;
  private previous = 0;
  private lastToken = 0;

  constructor(private readonly found: Found) {}

  write(block: Buffer): void {
    let start = 0;
    for (let at = 0; at < block.length; at++) {
      const byte = block[at];
      if (byte === CR || (byte === LF && (at > 0 ? block[at - 1] : this.previous) !== CR)) this.line++;
      if (!this.inString && byte > SPACE) {
        if (byte === OPEN_OBJECT && this.isUnclosed()) this.emit(block.subarray(start, at));
        this.lastToken = byte;
      }
      if (!this.inValue) {
        if (!this.startsValue(byte)) continue;
        start = at;
      }
      if (this.inString) {
        if (!this.endsString(byte) || this.depth > 0) continue;
      } else if (byte === QUOTE) {
        this.inString = true;
        continue;
      } else if (byte === OPEN_LIST || byte === OPEN_OBJECT) {
        if (byte !== OPEN_LIST || !this.entersWrappedList(block, start, at))
          this.brackets[this.depth++] = byte;
        continue;
      } else if (this.depth > 0) {
        if ((byte !== CLOSE_LIST && byte !== CLOSE_OBJECT) || --this.depth > 0) continue;
      } else if (byte !== COMMA && byte !== CLOSE_LIST && byte !== LF && byte !== CR) {
        continue;
      } else {
        // A number or stray text ends only at what follows it.
        this.emit(block.subarray(start, at));
        this.startsValue(byte);
        continue;
      }
      this.emit(block.subarray(start, byte === LF || byte === CR ? at : at + 1));
    }
    if (this.inValue) this.value.add(block.subarray(start));
    this.previous = block[block.length - 1];
  }

  end(): boolean {
    const isCut = this.place !== 'top' || this.depth > 0 || this.inString;
    if (this.inValue) this.emit(Buffer.alloc(0));
    return isCut;
  }

  /** An object cannot start where a key is due, so the record before it has lost its end. */
  private isUnclosed(): boolean {
    return this.depth > 0 && this.brackets[this.depth - 1] === OPEN_OBJECT && this.lastToken !== COLON;
  }

  /** Reads a byte between values. */
  private startsValue(byte: number): boolean {
    if (byte <= SPACE || byte === COMMA) return false;
    if (byte === OPEN_LIST && this.place === 'top') {
      this.place = 'list';
    } else if (byte === CLOSE_LIST && this.place === 'wrapped list') {
      this.place = 'rest of wrapper';
      this.inValue = true;
      this.depth = 1;
    } else if (byte === CLOSE_LIST) {
      this.place = 'top';
    } else {
      this.firstLine = this.line;
      return (this.inValue = true);
    }
    return false;
  }

  /** No string holds a line end, so a lost quote spoils one record and not the rest of the file. */
  private endsString(byte: number): boolean {
    if (byte === LF || byte === CR || (byte === QUOTE && !this.escaped)) this.inString = false;
    this.escaped = byte === BACKSLASH && !this.escaped;
    return !this.inString;
  }

  private entersWrappedList(block: Buffer, start: number, at: number): boolean {
    if (this.place !== 'top' || this.depth !== 1) return false;
    if (this.value.length + at - start > MAX_WRAPPER_BYTES) return false;
    const earlier = this.value.take();
    const text = earlier.toString('latin1') + block.toString('latin1', start, at);
    if (WRAPPER.exec(text)?.[0] !== text) {
      this.value.add(earlier);
      return false;
    }
    this.place = 'wrapped list';
    this.inValue = false;
    this.depth = 0;
    return true;
  }

  private emit(lastPiece: Buffer): void {
    this.value.add(lastPiece);
    const bytes = this.value.take();
    this.inValue = false;
    this.depth = 0;
    if (this.place === 'rest of wrapper') this.place = 'top';
    else if (bytes[0] !== BACKTICK) this.found(bytes[0] === QUOTE ? unquote(bytes) : bytes, this.firstLine);
  }
}

/** A string in a list holds a record, such as a line of IRC. */
function unquote(bytes: Buffer): string | Buffer {
  if (bytes.length > MAX_RECORD_BYTES || !isUtf8(bytes)) return bytes;
  try {
    const text = JSON.parse(bytes.toString()) as string;
    return text.trim() ? text : bytes;
  } catch {
    return bytes;
  }
}
