import { isUtf8 } from 'node:buffer';
import { MAX_RECORD_BYTES } from '../../model/message.js';
import type { FileFormat, Found, Head, LogFile, Splitter } from './file-format.js';
import { JsonScanner } from './json-scanner.js';

/** A backtick starts a code fence, which is no record. */
const [QUOTE, OPEN_LIST, BACKTICK] = Buffer.from('"[`');

/** The start of an object that only wraps a list of records, up to that list. */
const WRAPPER = /^\{\s*(?:"error\w*"\s*:\s*(?:null|"[^"]*")\s*,\s*)*"messages"\s*:\s*/;
/** Comments and code fences above the JSON. */
const PREAMBLE = /^\s*(?:(?:```|\/\/|#).*[\r\n]\s*)*/;

/** Lets `format` read a file of JSON as if it had no comments above it. Its lines keep their numbers. */
export function belowComments(format: FileFormat, head: Head, file: LogFile): Splitter | undefined {
  const text = head.text.replace(PREAMBLE, '');
  const comments = head.text.slice(0, head.text.length - text.length);
  if (comments.trim() === '' || !/^(\{|\[\s*[{"\]])/.test(text)) return format(head, file);
  const lines = head.lines.filter((line) => !/^\s*(\/\/|#)/.test(line));
  const splitter = format({ text, lines }, file);
  if (!splitter) return undefined;
  if (lines.length < head.lines.length) file.assume('the comments above its JSON were left out');
  let isFirst = true;
  return {
    write(block) {
      const [above] = isFirst ? PREAMBLE.exec(block.toString('latin1'))! : [''];
      isFirst = false;
      if (above) splitter.write(Buffer.from(above.replace(/[^\r\n]/g, '')));
      splitter.write(block.subarray(above.length));
    },
    end: () => splitter.end(),
    get needsLookahead() {
      return splitter.needsLookahead;
    },
  };
}

/** JSON that is not one value a line: pretty-printed objects, and lists of records of any length. */
export const jsonDocument: FileFormat = (head, file) =>
  isDocument(head.text.replace(PREAMBLE, '')) ? splitDocument(file.found) : undefined;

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

/** Finds a document's records: its top-level values, or their items if they are lists or wrap one. */
export function splitDocument(found: Found): Splitter {
  return new JsonScanner({
    selects: (path, firstByte) =>
      path === '' ? firstByte !== OPEN_LIST : path === '*' || path === 'messages.*',
    wrappedListKey: (start) => (WRAPPER.exec(start)?.[0] === start ? 'messages' : undefined),
    onValue(_, bytes, line) {
      if (bytes[0] !== BACKTICK) found(bytes[0] === QUOTE ? unquote(bytes) : bytes, line);
    },
  });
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
