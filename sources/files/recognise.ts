import { chatterino, chatty } from '../formats/chatterino.js';
import { csv } from '../formats/csv.js';
import { discordExport } from '../formats/discord.js';
import {
  UnknownFormatError,
  UnreadableFileError,
  type FileFormat,
  type Head,
  type FileMetadata,
  type LogFile,
  type MappingHost,
  type Splitter,
} from '../formats/file-format.js';
import {
  Fault,
  type DecodedRecord,
  type JsonObject,
  type ObjectReader,
  type RawRecord,
} from '../formats/format.js';
import { belowComments, jsonDocument } from '../formats/json-document.js';
import { chatDownloaderText, userLog } from '../formats/line-format.js';
import { suggestLineFormat } from '../formats/line-hint.js';
import { isBlank, LineSplitter } from '../formats/lines.js';
import { loggedIrc } from '../formats/logged-irc.js';
import { isRecognised, NOT_UTF8, parseRecord } from '../formats/parse.js';
import { telegramExport } from '../formats/telegram.js';
import { untimedLog, stampedLog, TextLog } from '../formats/text-log.js';
import { twitchDownloader } from '../formats/twitch-downloader.js';
import { xArchive } from '../formats/x-archive.js';
import { findColumns } from '../mapping/names.js';
import { ObjectMapper } from '../mapping/objects.js';
import { SAMPLE_RECORDS } from '../mapping/table.js';
import { Content, packingIn, peek, type Blocks } from './bytes.js';
import type { Input } from './list.js';
import { fullPath, readSibling, type Reading } from './reading.js';
import { rulesOf } from './settings.js';

const HEAD_BYTES = 64 * 1024;
const HEAD_LINES = 100;
/** How far into a file that starts like a binary to look for a record. */
const BINARY_PATIENCE_BYTES = 1024 * 1024;
const JSON_OR_IRC = /^\s*(\[?\{\s*"|@[\w/.+-]+=|:\S+ [A-Z\d]+ )/;

const recordLines: FileFormat = ({ lines }, file) =>
  lines.filter((line) => JSON_OR_IRC.test(line)).length * 2 >= lines.length
    ? new LineSplitter(file.found)
    : undefined;

/** The first that recognises a file reads it. What none does is searched line by line for records. */
const RECORD_FORMATS = [
  xArchive,
  twitchDownloader,
  discordExport,
  telegramExport,
  jsonDocument,
  named('a log of raw IRC', loggedIrc),
  recordLines,
];
const TEXT_FORMATS = [
  userLog,
  named('a Chatty log', chatty),
  named('a Chatterino log', chatterino),
  named('a text log', stampedLog),
  chatDownloaderText,
  named('a text log with no times', untimedLog),
  csv,
];

/** Tables and JSON records describe themselves, along with their mapping. */
function named(name: string, format: FileFormat): FileFormat {
  return (head, file) => {
    const splitter = format(head, file);
    if (splitter) file.describe(name);
    return splitter;
  };
}

/** How a text log or table began. After a rotation, its writer may go on without repeating the header. */
export interface Beginning {
  head: Head;
  /** The lines before its first record. */
  header: string[];
  metadata: FileMetadata;
}

export interface Opened {
  splitter: Splitter;
  isBinary: boolean;
  isTextLog: boolean;
  /** Its first lines that are not blank. */
  lines: readonly string[];
  /** Parses the JSON objects at the start of the file. */
  sample(): JsonObject[];
  /** Only for a text log or table: its own head, or else the beginning that it took over. */
  head?: Head;
  inherited?: Beginning;
  /** The caller ends them. */
  blocks: Blocks;
}

/** Starts to read a file, and picks its format. `before` is how the file began that it replaced. */
export async function open(
  content: Content,
  isPipe: boolean,
  file: LogFile,
  before?: Beginning,
): Promise<Opened> {
  const isEnough = (head: Buffer): boolean => head.length >= HEAD_BYTES || (isPipe && hasTellingLine(head));
  const source = content.blocks(file);
  const [start, blocks] = await peek(source, isEnough);
  const text = start.toString('utf8', 0, HEAD_BYTES);
  const lines = text.split(/[\r\n]+/).filter((line) => !isBlank(line));
  if (start.length >= HEAD_BYTES && lines.length > 1) lines.pop();
  const head = { text, lines: lines.slice(0, HEAD_LINES) };
  // A stray NUL, as some exports leave after a text, comes without other bytes that are no text.
  const isBinary = text.includes('\0') && /\0\0|\ufffd/.test(text);
  try {
    if (packingIn(start)) {
      throw new UnreadableFileError(
        'it is Parquet, Excel or zip data, which cannot come through a pipe or gzip. Name the plain file',
      );
    }
    const picked = pickFormat(head, file, isBinary ? undefined : before);
    const isTextLog = picked.splitter instanceof TextLog;
    return { ...picked, isBinary, isTextLog, lines: head.lines, blocks, sample: () => sampleOf(head, file) };
  } catch (error) {
    await source.return();
    throw error;
  }
}

function pickFormat(
  head: Head,
  file: LogFile,
  before?: Beginning,
): Pick<Opened, 'splitter' | 'head' | 'inherited'> {
  if (file.settings.isRaw) return { splitter: jsonDocument(head, file) ?? new LineSplitter(file.found) };
  const pick = (formats: FileFormat[], from: Head): Splitter | undefined =>
    formats.reduce<Splitter | undefined>((found, format) => found ?? format(from, file), undefined);
  let splitter = belowComments((json) => pick(RECORD_FORMATS, json), head, file);
  if (splitter) return { splitter };
  splitter = before && lacksHeader(head, before) ? undefined : pick(TEXT_FORMATS, head);
  if (splitter) return { splitter, head };
  splitter = before && pick(TEXT_FORMATS, before.head);
  if (!splitter || !before) return { splitter: new LineSplitter(file.found) };
  if (before.header.length > 0) {
    file.assume('it has no header since it was rotated, and is read with the one that it had before');
    splitter.write(Buffer.from(`${before.header.join('\n')}\n`));
  }
  return { splitter, inherited: before };
}

function sampleOf(head: Head, file: LogFile): JsonObject[] {
  const sample: JsonObject[] = [];
  const collector: ObjectReader = { read: (value) => void sample.push(value) };
  const found = (record: RawRecord): unknown =>
    sample.length < SAMPLE_RECORDS && parseRecord(record, () => {}, collector);
  (jsonDocument(head, { ...file, found }) ?? new LineSplitter(found)).write(Buffer.from(head.text));
  return sample.slice(0, SAMPLE_RECORDS);
}

function lacksHeader({ lines }: Head, { header, head }: Beginning): boolean {
  const namesColumns = (line: string): boolean => Object.keys(findColumns(line.split(/[,;\t|]/))).length > 1;
  return header.length > 0 && lines[0] !== head.lines[0] && !lines.some(namesColumns);
}

/** A pipe may say no more for minutes, so one whole line must do, unless it is a lone bracket. */
function hasTellingLine(head: Buffer): boolean {
  return /[\r\n]/.test(head.toString('latin1').replace(/^[\s[{]*/, ''));
}

/** A survey keeps `metadata`, and tells the user nothing. */
export function surveyHost(input: Input, { settings }: Reading, metadata: FileMetadata): MappingHost {
  const quiet = (): void => {};
  const path = fullPath(input);
  return { path, settings, isSurvey: true, metadata, assume: quiet, describe: quiet, badValue: quiet };
}

export interface Survey {
  metadata: FileMetadata;
  hasSoundRecord: boolean;
  badRecords: number;
  /** Only for a text log or table: its own beginning, or else the one that it took over. */
  beginning?: Beginning;
  inherited?: Beginning;
}

/**
 * Reads a file until it is understood. Throws an `UnreadableFileError` if it cannot be, as when it has records and none
 * is in a format of ours. So a stray README is named once and fills no dead letters.
 */
export async function survey(
  input: Input,
  reading: Reading,
  bytesOfFile?: Blocks,
  before?: Beginning,
): Promise<Survey> {
  const { settings, signal } = reading;
  const metadata: FileMetadata = { dateOrder: before?.metadata.dateOrder };
  const result: Survey = { metadata, hasSoundRecord: false, badRecords: 0 };
  let isKnown = false;
  let isMisencoded = settings.encoding !== undefined;
  const note = (decoded: DecodedRecord, record: RawRecord, line?: number): void => {
    if (line) result.beginning?.header.splice(line - 1);
    if (decoded instanceof Fault) result.badRecords++;
    isMisencoded ||= decoded === NOT_UTF8;
    result.hasSoundRecord ||= !(decoded instanceof Fault);
    // Among random bytes, some line is bound to start with a brace.
    isKnown ||= result.hasSoundRecord || (!isBinary && isRecognised(decoded, record));
  };
  const host = surveyHost(input, reading, metadata);
  const objects = new ObjectMapper(host, rulesOf(settings));
  const file: LogFile = {
    ...host,
    objects,
    found(record, line) {
      objects.line = line;
      if (settings.isRaw) isKnown = result.hasSoundRecord = true;
      else if (!result.hasSoundRecord || objects.wasMapped) parseRecord(record, note, objects);
    },
    decoded: note,
    sibling: (name) => readSibling(input, name),
  };
  const { splitter, isBinary, blocks, head, inherited, sample, lines } = await open(
    new Content(input, signal, bytesOfFile),
    false,
    file,
    before,
  );
  objects.sampler = sample;
  // All of its lines count as header until the first record cuts them short.
  result.beginning = head && { head, header: head.text.trimEnd().split(/\r\n?|\n/), metadata };
  result.inherited = inherited;
  let bytes = 0;
  for await (const block of blocks) {
    splitter.write(block);
    bytes += block.length;
    if (result.hasSoundRecord && !splitter.needsLookahead && !objects.needsLookahead) return result;
    if (!isKnown && isBinary && bytes > BINARY_PATIENCE_BYTES) break;
  }
  splitter.end();
  objects.end();
  if (isKnown || result.badRecords === 0) return result;
  const encodingHint = isMisencoded ? '. Its encoding may be the cause: check --encoding' : '';
  const pattern = isBinary ? undefined : suggestLineFormat(lines);
  const logHint =
    (settings.lineFormat ? '--line-format matches none of its first lines. ' : '') +
    (pattern
      ? `If it is a chat log, try --line-format '${pattern}' on it`
      : 'If it is a chat log, give --line-format');
  throw new UnknownFormatError(
    isBinary
      ? 'it is a binary file. Unpack it, or save it as CSV, JSON, .xlsx or Parquet (docs/formats.md). If it is text, give --encoding'
      : `no record in it has a known format (docs/formats.md). ${logHint}. If it is a table or JSON, give --columns text=NAME${encodingHint}`,
  );
}
