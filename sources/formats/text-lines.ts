import { MAX_RECORD_BYTES } from '../../model/message.js';
import { iconv, isGarbled } from '../../model/text-file.js';
import type { LogFile } from './file-format.js';
import { LineSplitter } from './lines.js';
import { NOT_UTF8, TOO_LARGE } from './parse.js';

/**
 * The lines of a log or table as text. Without `--encoding`, a line that is not UTF-8 may be Windows-1252.
 * That is decided for each line, because a detector would take a UTF-8 log with one broken byte for a code page.
 */
export function textLines(
  file: Pick<LogFile, 'decoded' | 'assume' | 'settings'>,
  onLine: (text: string, line: number) => void,
  keepsBlanks = false,
): LineSplitter {
  return new LineSplitter((content, line) => {
    if (typeof content === 'string') return onLine(content, line);
    if (content.length > MAX_RECORD_BYTES) return file.decoded(TOO_LARGE, content, line);
    const text = iconv().decode(content, 'windows-1252');
    if (file.settings.encoding || isGarbled(text)) return file.decoded(NOT_UTF8, content, line);
    file.assume('its lines that are not UTF-8 were read as Windows-1252. Give --encoding if that is wrong');
    onLine(text, line);
  }, keepsBlanks);
}
