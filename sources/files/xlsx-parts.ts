// The XML parts of an .xlsx workbook, streamed.
import { posix } from 'node:path';
import { SaxesParser } from 'saxes';
import { describeError } from '../../model/errors.js';
import { DAY } from '../formats/calendar.js';
import { UnreadableFileError } from '../formats/file-format.js';
import type { TableRow } from './read-table.js';
import { checkUnpacked, MAX_PART_BYTES, MIB } from './unpacked-size.js';
import type { ZipMember } from './zip.js';

export const WORKBOOK = 'xl/workbook.xml';
/** Excel's last column. */
const MAX_COLUMNS = 16_384;
/** The parser holds a tag or a text whole, and a row is gathered whole. */
const MAX_ELEMENT_BYTES = 16 * MIB;
/** The built-in number formats that show a date or a time, East Asian ones included. */
const DATE_FORMAT_IDS = /^(1[4-9]|2[0-27-9]|3[0-6]|4[5-7]|5[0-8])$/;

type Attributes = Record<string, string>;
/** Is told of each element as it closes, without its prefix. `text` is that of its last `v` or its `t`s. */
type OnElement = (name: string, attributes: Attributes, text: string, parent: string) => void;

export interface Workbook {
  sheets: { name: string; member: ZipMember }[];
  strings: string[];
  /** For each cell style, whether it shows its number as a date or time. */
  isDate: boolean[];
  /** The serial day of 1970-01-01. */
  epoch: number;
}

export async function readWorkbook(members: readonly ZipMember[]): Promise<Workbook> {
  const book: Workbook = { sheets: [], strings: [], isDate: [], epoch: 25_569 };
  const find = (path: string): ZipMember | undefined =>
    members.find((member) => member.path.toLowerCase() === path.toLowerCase());
  const read = async (path: string, onElement: OnElement): Promise<void> => {
    const member = find(path);
    if (!member) return;
    checkUnpacked(`its ${path} unpacks`, member.size, MAX_PART_BYTES / 2);
    const parsing = parseXml(member, onElement);
    while (!(await parsing.next()).done);
  };
  const [targets, formats] = [new Map<string, string>(), new Map<string, string>()];
  await read('xl/_rels/workbook.xml.rels', (_, { Id, Target = '' }) =>
    targets.set(Id, posix.resolve('/xl', Target).slice(1)),
  );
  await read(WORKBOOK, (name, attributes) => {
    if (name === 'workbookPr' && /^(1|true)$/.test(attributes.date1904)) book.epoch = 24_107;
    if (name !== 'sheet') return;
    const id = Object.entries(attributes).find(([key]) => key.endsWith(':id'))?.[1];
    const member = find(targets.get(id ?? '') ?? '');
    if (!member) throw new Error(`the sheet "${attributes.name}" is missing`);
    book.sheets.push({ name: attributes.name, member });
  });
  await read('xl/sharedStrings.xml', (name, _, text) => name === 'si' && book.strings.push(unescape(text)));
  await read('xl/styles.xml', (name, { numFmtId, formatCode = '' }, _, parent) => {
    if (parent === 'numFmts')
      formats.set(numFmtId, formatCode.replace(/"[^"]*"|\\.|\[(?![hms]+\])[^\]]*\]/gi, ''));
    if (name !== 'xf' || parent !== 'cellXfs') return;
    const code = formats.get(numFmtId);
    book.isDate.push(code === undefined ? DATE_FORMAT_IDS.test(numFmtId) : /[ymdhs]/i.test(code));
  });
  return book;
}

/** A sheet's rows that are not empty. A formula gives the value that was saved with it. */
export async function* sheetRows(
  member: ZipMember,
  book: Workbook,
): AsyncGenerator<{ rows: TableRow[]; share: number }> {
  const rows: TableRow[] = [];
  let [cells, number, bytes, place] = [[] as unknown[], 0, 0, -1];
  const onElement: OnElement = (name, attributes, text) => {
    if (name === 'c') {
      place = attributes.r ? columnOf(attributes.r) : place + 1;
      if (!(place >= 0 && place < MAX_COLUMNS)) throw new Error(`there is no cell ${attributes.r}`);
      const value = text === '' ? '' : valueOf(text, attributes, book);
      if (value !== '') cells[place] = value;
      bytes += String(value).length;
      if (bytes > MAX_ELEMENT_BYTES) throw new Error('a row is over 16 MiB');
    } else if (name === 'row') {
      number = Number(attributes.r) || number + 1;
      if (cells.length > 0) rows.push({ cells: Array.from(cells, (cell) => cell ?? null), number, bytes });
      [cells, bytes, place] = [[], 0, -1];
    }
  };
  for await (const share of parseXml(member, onElement)) yield { rows: rows.splice(0), share };
}

function columnOf(reference: string): number {
  return (
    [...reference.replace(/\d+$/, '')].reduce((sum, letter) => sum * 26 + letter.charCodeAt(0) - 64, 0) - 1
  );
}

function valueOf(text: string, { t: type = 'n', s: style = '0' }: Attributes, book: Workbook): unknown {
  if (type === 's') return book.strings[Number(text)] ?? '';
  if (type === 'b') return text === '1' ? 'TRUE' : 'FALSE';
  if (type !== 'n') return unescape(text);
  const number = Number(text);
  // An id may be written with more digits than a double keeps.
  if (!book.isDate[Number(style)] || !(number >= 0 && number < 1e6))
    return /^\d+$/.test(text) ? text : number;
  // A serial day is exact to about a microsecond.
  const written = new Date(Math.round((number - book.epoch) * DAY)).toISOString().replace(/(\.000)?Z$/, '');
  if (number >= 366) return written.replace('T', ' ');
  // No date, but a time of day or a place in a video.
  return `${Math.floor(Math.round(number * DAY) / (DAY / 24))}${written.slice(13)}`;
}

/** A character that XML cannot hold is written as `_x000D_`. */
function unescape(text: string): string {
  return text.replace(/_x([\dA-F]{4})_/gi, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
}

/** Yields the share that has been parsed, after each block. The parser expands no entities of the file's own. */
async function* parseXml(member: ZipMember, onElement: OnElement): AsyncGenerator<number> {
  const parser = new SaxesParser();
  const decoder = new TextDecoder();
  const open: string[] = [];
  let [text, read, lastClosed] = ['', 0, 0];
  parser.on('opentag', ({ name }) => {
    open.push(name.slice(name.indexOf(':') + 1));
    if (open.at(-1) === 'c' || open.at(-1) === 'si') text = '';
  });
  const onText = (piece: string): void => {
    // A Japanese text comes with its pronunciation, in `rPh`.
    if (open.at(-1) === 'v' || (open.at(-1) === 't' && open.at(-2) !== 'rPh')) text += piece;
  };
  parser.on('text', onText);
  parser.on('cdata', onText);
  parser.on('closetag', ({ attributes }) => {
    lastClosed = read;
    onElement(open.pop()!, attributes, text, open.at(-1) ?? '');
  });
  try {
    for await (const block of member.blocks()) {
      read += block.length;
      if (Math.max(read - lastClosed, text.length) > MAX_ELEMENT_BYTES)
        throw new Error('a cell is over 16 MiB');
      parser.write(decoder.decode(block, { stream: true }));
      yield read / member.size;
    }
    parser.close();
  } catch (error) {
    if (error instanceof UnreadableFileError) throw error;
    throw new UnreadableFileError(`its ${member.path} is damaged (${describeError(error)}). Save it again`);
  }
}
