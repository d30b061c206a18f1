import { MAX_RECORD_BYTES } from '../../model/message.js';
import type { LogFile } from './file-format.js';
import { LineSplitter } from './lines.js';
import { NOT_UTF8, TOO_LARGE } from './parse.js';

/** The lines of a log or table as text. One that is too large or not UTF-8 is a dead letter. */
export function textLines(
  file: Pick<LogFile, 'decoded'>,
  onLine: (text: string, line: number) => void,
  keepsBlanks = false,
): LineSplitter {
  return new LineSplitter((content, line) => {
    if (typeof content === 'string') onLine(content, line);
    else file.decoded(content.length > MAX_RECORD_BYTES ? TOO_LARGE : NOT_UTF8, content, line);
  }, keepsBlanks);
}
