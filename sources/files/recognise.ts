import { ChatbeamError } from '../../model/errors.js';
import type { FileFormat, Found } from '../formats/file-format.js';
import { Fault } from '../formats/format.js';
import { jsonDocument } from '../formats/json-document.js';
import { lines } from '../formats/lines.js';
import { isRecognised, parseRecord } from '../formats/parse.js';
import { Content, nameOf, peek, type Blocks } from './bytes.js';
import type { Input } from './list.js';

/** The first that recognises a file reads it, and `lines` takes anything. */
const FILE_FORMATS: readonly FileFormat[] = [jsonDocument, lines];
const HEAD_BYTES = 64 * 1024;
/** How far into a file that starts like a binary to look for a record. */
const BINARY_PATIENCE_BYTES = 1024 * 1024;

const SUPPORTED = 'JSON records with a "text", raw Twitch IRC, or X posts (docs/formats.md)';

export interface Opened {
  content: Content;
  format: FileFormat;
  isBinary: boolean;
  blocks: Blocks;
}

/** Starts to read a file, and picks its format. */
export async function open(input: Input, signal: AbortSignal): Promise<Opened> {
  const content = new Content(input, signal);
  const isPipe = input.size === undefined;
  const isEnough = (head: Buffer): boolean => head.length >= HEAD_BYTES || (isPipe && hasTellingLine(head));
  const [start, blocks] = await peek(content.blocks(), isEnough);
  const head = start.toString('utf8', 0, HEAD_BYTES);
  const format = FILE_FORMATS.find((candidate) => candidate.recognises(head)) ?? lines;
  return { content, format, isBinary: head.includes('\0'), blocks };
}

/** A pipe may say no more for minutes, so one whole line must do, unless it is a lone bracket. */
function hasTellingLine(head: Buffer): boolean {
  return /[\r\n]/.test(head.toString('latin1').replace(/^[\s[{]*/, ''));
}

/**
 * Throws a `ChatbeamError` if a file has records and none is in a format of ours, so that a stray README
 * is named once and fills no dead letters. It reads no further than the first that is.
 */
export async function checkRecognised(input: Input, signal: AbortSignal): Promise<void> {
  const { format, isBinary, blocks } = await open(input, signal);
  let isEmpty = true;
  let isKnown = false;
  const found: Found = (record) => {
    isEmpty = false;
    if (isKnown) return;
    parseRecord(record, (draft, part) => {
      // Among random bytes, some line is bound to start with a brace.
      isKnown ||= isRecognised(draft, part) && !(isBinary && draft instanceof Fault);
    });
  };
  const splitter = format.open(found, input.path);
  let bytes = 0;
  for await (const block of blocks) {
    splitter.write(block);
    bytes += block.length;
    if (isKnown || (isBinary && bytes > BINARY_PATIENCE_BYTES)) break;
  }
  if (!isKnown) splitter.end();
  if (isKnown || isEmpty) return;
  const problem = isBinary
    ? 'it is a binary file. Unpack it, or give'
    : 'no record in it has a known format. Give';
  throw new ChatbeamError(`Cannot read ${nameOf(input)}: ${problem} ${SUPPORTED}.`);
}
