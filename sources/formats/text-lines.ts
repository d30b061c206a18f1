import { MAX_RECORD_BYTES } from '../../model/message.js';
import type { LogFile } from './file-format.js';
import { LineSplitter } from './lines.js';
import { NOT_UTF8, TOO_LARGE } from './parse.js';

/** Western text has few accents in a row, and no control characters. Other code pages give both. */
const NOT_WESTERN = /[^\0-\x7f]{4}|[\x81\x8d\x8f\x90\x9d]/;

/** The lines of a log or table as text, from UTF-8 or Windows-1252. Any other line is a dead letter. */
export function textLines(
  file: Pick<LogFile, 'decoded' | 'assume'>,
  onLine: (text: string, line: number) => void,
  keepsBlanks = false,
): LineSplitter {
  return new LineSplitter((content, line) => {
    if (typeof content === 'string') return onLine(content, line);
    if (content.length > MAX_RECORD_BYTES) return file.decoded(TOO_LARGE, content, line);
    // Decoding as a stream avoids Node's fast path for Windows-1252, which treats it as Latin-1.
    const text = new TextDecoder('windows-1252').decode(content, { stream: true });
    if (NOT_WESTERN.test(text)) return file.decoded(NOT_UTF8, content, line);
    file.assume('its lines that are not UTF-8 were read as Windows-1252');
    onLine(text, line);
  }, keepsBlanks);
}
