// Logs whose lines a pattern cuts into fields: the user's `--line-format`, or that of a tool.
import type { Skipped } from '../../model/outcome.js';
import { TableMapper } from '../mapping/table.js';
import { STATUS_LINE } from './chat-line.js';
import { SEPARATORS, splitRow } from './csv-rows.js';
import type { FileFormat, Head, LineFormat, LogFile, MappingHost } from './file-format.js';
import { NOT_A_MESSAGE } from './format.js';
import { TextLog } from './text-log.js';

/** Compiles a pattern in RE2's syntax, which matches in linear time whatever the user writes. Throws re2js's error. */
export function compileLineFormat(pattern: string): Omit<LineFormat, 'columns'> {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- it is slow to load, and seldom needed
  const { RE2JS } = require('re2js') as typeof import('re2js');
  const compiled = RE2JS.compile(pattern);
  const names = Object.keys(compiled.namedGroups());
  return {
    names,
    split(line) {
      const matcher = compiled.matcher(line);
      return matcher.find() ? names.map((name) => matcher.group(name)?.trim() ?? '') : undefined;
    },
  };
}

/** A file of which `--line-format` matches some line. */
export const userLog: FileFormat = (head, file) => {
  const { lineFormat } = file.settings;
  if (!lineFormat || !head.lines.some((line) => lineFormat.split(line))) return undefined;
  return patternLog('a log in your --line-format', lineFormat, head, file);
};

/** `0:25 | (Member (1 year), Moderator) *$5.00* mira: hi`, with a date for live chat. */
const PRINTED =
  /^\s*(?:(-?\d+:\d\d(?::\d\d)?)|(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d))\s{1,4}\|\s{1,4}(?:[(（](?:[^()（）]|[(（][^()（）]{0,60}[)）]){1,300}[)）]\s)?(?:\*[^*]{1,30}\*\s)?([^|]{1,60}?):(?:\s|$)(.*)/s;
const PRINTED_COLUMNS: Omit<LineFormat, 'split'> = {
  names: ['offset', 'time', 'name', 'message'],
  columns: { video_offset: 'offset', ts: 'time', user: 'name', text: 'message' },
};
const OWN_REMARK = /^\[(INFO|WARNING|ERROR|DEBUG)\] /;
const EMPTY_ROW = /^[\s",;|]*$/;

/** A spreadsheet cuts printed lines at their bars, and saves them with its own separator, quotes and padding. */
const fromTable = (separator: string) => (row: string) => {
  const cells = splitRow(row, separator);
  return cells.slice(0, cells.findLastIndex((cell) => cell !== '') + 1).join('|');
};

/** What chat-downloader prints, which people redirect to a file. */
export const chatDownloaderText: FileFormat = (head, file) => {
  const lines = head.lines.filter((line) => !OWN_REMARK.test(line) && !EMPTY_ROW.test(line));
  const isPadded = lines.length > 1 && lines.every((line) => line.endsWith('|'));
  const ways = [...(isPadded ? [] : [(line: string) => line]), ...SEPARATORS.toReversed().map(fromTable)];
  const fits = ways.map((restore) => lines.filter((line) => PRINTED.test(restore(line))).length);
  if (Math.max(...fits) * 2 <= lines.length) return undefined;
  const restore = ways[fits.indexOf(Math.max(...fits))];
  const split = (line: string) =>
    PRINTED.exec(restore(line))
      ?.slice(1)
      .map((cell = '') => cell.trim());
  return patternLog("chat-downloader's printed chat", { ...PRINTED_COLUMNS, split }, head, file, (line) =>
    OWN_REMARK.test(restore(line)) || EMPTY_ROW.test(line) ? STATUS_LINE : NOT_A_MESSAGE,
  );
};

function patternLog(
  format: string,
  { names, columns, split }: LineFormat,
  head: Head,
  file: LogFile,
  otherLine: (line: string) => Skipped = () => NOT_A_MESSAGE,
): TextLog {
  const host: MappingHost = {
    path: file.path,
    isSurvey: file.isSurvey,
    metadata: file.metadata,
    settings: { ...file.settings, columns },
    assume: (...what) => file.assume(...what),
    describe: (...how) => file.describe(...how),
    badValue: (...value) => file.badValue(...value),
  };
  const sample = head.lines.map(split).filter((cells) => cells !== undefined);
  const mapper = new TableMapper({ format, names, sample }, host);
  const log: TextLog = new TextLog(
    file,
    (text, line) => {
      const cells = split(text);
      const decoded = cells ? mapper.decode(cells, line) : otherLine(text);
      return 'text' in decoded ? log.inChannel(decoded, decoded.channel ?? undefined) : decoded;
    },
    mapper.timeline,
  );
  return log;
}
