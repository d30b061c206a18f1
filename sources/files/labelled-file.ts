import { statSync } from 'node:fs';
import { ChatbeamError, fileError } from '../../model/errors.js';
import { findColumns, plainName } from '../mapping/names.js';
import { RowReader, SEPARATORS, splitRow, type Row } from '../formats/csv-rows.js';
import type { LogFile } from '../formats/file-format.js';
import { TOO_LARGE } from '../formats/parse.js';
import { textLines } from '../formats/text-lines.js';
import { Assumptions } from './assumptions.js';
import { Content } from './bytes.js';
import { settingsOf } from './settings.js';
import type { LabelledRow } from '../../transforms/sentiment/train/labels.js';

const HEAD_LINES = 30;
/** Every text is held in memory. */
const MOST_ROWS = 2_000_000;
const MOST_BYTES = 1024 ** 3;
/** A blank cell, or the fence of a table that was pasted from Markdown. */
const NO_VALUE = /^\s*(```\s*)?$/;
const LABEL_NAMES =
  'label sentiment sentimentlabel airlinesentiment polarity target class category labels rating'.split(' ');
const MORE_TEXT_NAMES = ['sentence', 'review', 'phrase', 'cleantext', 'tweets'];

type Named = Readonly<Record<string, string>>;

interface Layout {
  separator: string;
  text: number;
  label: number;
  /** The lines before the first row, and how many cells a row has. */
  skip: number;
  width: number;
  /** The columns taken, where another could have been the label. */
  guess?: string;
}

/** Reads a table's texts and labels. A row that lacks either has an empty one. */
export async function readLabelledFile(
  path: string,
  named: Named = {},
  encoding?: string,
  warn: (message: string) => void = () => {},
): Promise<LabelledRow[]> {
  const assumptions = new Assumptions(warn);
  const refuse = (problem: string) => new ChatbeamError(`Cannot read the labelled file ${path}: ${problem}.`);
  const rows: LabelledRow[] = [];
  const head: string[] = [];
  let reader: RowReader | undefined;
  const start = () => {
    const layout = findLayout(head, named, refuse);
    if (layout.guess) warn(`${path}: read with ${layout.guess}. Give --columns for others.`);
    const started = new RowReader(layout.separator, (row) => {
      if (row.cells.some((cell) => !NO_VALUE.test(cell)) && rows.push(rowOf(row, layout)) > MOST_ROWS) {
        throw refuse('it has over 2,000,000 rows. Use a sample');
      }
    });
    for (const line of head.slice(layout.skip)) started.add(line, 0);
    return started;
  };
  const file: Pick<LogFile, 'settings' | 'assume' | 'decoded'> = {
    settings: settingsOf({ encoding }),
    assume: (what) => assumptions.add(path, what),
    decoded(fault, _, number) {
      if (fault === TOO_LARGE) throw refuse(`line ${number} is over 4 MiB. Give it a CSV file`);
      file.assume('its lines that are not UTF-8 were left out. Give --encoding');
    },
  };
  const addLine = (line: string, number: number): void => {
    if (reader) reader.add(line, number);
    else if (head.push(line) === HEAD_LINES) reader = start();
  };
  const lines = textLines(file, addLine, true);

  try {
    const size = path === '-' ? undefined : statSync(path).size;
    const tooLarge = refuse('it is over 1 GiB. Use a sample');
    if (size! > MOST_BYTES) throw tooLarge;
    const content = new Content({ path, size: size || undefined }, new AbortController().signal);
    let bytes = 0;
    for await (const block of content.blocks(file)) {
      if ((bytes += block.length) > MOST_BYTES) throw tooLarge;
      lines.write(block);
    }
    if (content.isCut) throw refuse('its gzip data is cut short. Fetch it again');
  } catch (error) {
    throw error instanceof ChatbeamError ? error : fileError('read', path, error);
  }
  lines.end();
  (reader ?? start()).end((cells) => cells.length > 1);
  return rows;
}

function rowOf({ cells, isCut }: Row, { separator, text, label, width }: Layout): LabelledRow {
  // Cells past the header belong to a text whose separators were not quoted.
  const extra = Math.max(0, cells.findLastIndex((cell) => cell.trim() !== '') + 1 - width);
  return {
    text: isCut
      ? ''
      : cells
          .slice(text, text + extra + 1)
          .join(separator)
          .trim(),
    label: (cells[label > text ? label + extra : label] ?? '').trim(),
  };
}

function findLayout(head: string[], named: Named, refuse: (problem: string) => Error): Layout {
  const linesWith = (separator: string) => head.filter((line) => splitRow(line, separator).length > 1).length;
  // Texts often have commas and seldom tabs, so a tab wins a tie.
  const separators = SEPARATORS.toSorted(
    (a, b) => linesWith(b) - linesWith(a) || a.charCodeAt(0) - b.charCodeAt(0),
  );
  // With both columns given by number there may be no header. If there is, it has no label to learn.
  const isNumbered = [named.text, named.label].every((name) => /^\d+$/.test(name));
  for (const separator of separators) {
    for (const [index, line] of head.entries()) {
      const cells = splitRow(line, separator);
      const isPost = isSentiment140(cells);
      const text = named.text ? placeOf(cells, named.text) : isPost ? 5 : textPlace(cells);
      const label = named.label ? placeOf(cells, named.label) : isPost ? 0 : firstOf(cells, LABEL_NAMES);
      if (text < 0 || label < 0 || text === label) continue;
      const hasRival =
        !named.label && cells.filter((cell) => LABEL_NAMES.includes(plainName(cell))).length > 1;
      const guess = hasRival ? `text=${cells[text].trim()}, label=${cells[label].trim()}` : undefined;
      return {
        separator,
        text,
        label,
        guess,
        width: cells.length,
        skip: isPost || isNumbered ? index : index + 1,
      };
    }
  }
  const first = head.find((line) => line.trim());
  if (!first) throw refuse('it is empty. Give a CSV file of texts and labels');
  if (/^\s*(\[\s*)?(\{\s*("|$)|\[$)/.test(first)) throw refuse('it is JSON. Save it as CSV or TSV');
  const names = splitRow(first, separators[0]).map((name) => JSON.stringify(name.trim().slice(0, 30)));
  throw refuse(
    `its text and label columns were not found among ${names.slice(0, 20).join(', ')}. ` +
      'Give --columns text=NAME,label=NAME, by name or number',
  );
}

/** Sentiment140 has no header. Its columns are a label, an id, a date, a query, a user and a text. */
function isSentiment140(cells: string[]): boolean {
  return (
    cells.length >= 6 && cells[0].length < 10 && /^\s*\w{3} \w{3} \d\d [\d:]{8} \w+ \d{4}$/.test(cells[2])
  );
}

function textPlace(header: string[]): number {
  return findColumns(header).text ?? firstOf(header, MORE_TEXT_NAMES);
}

function placeOf(header: string[], name: string): number {
  if (/^\d+$/.test(name)) return Number(name) <= header.length ? Number(name) - 1 : -1;
  return firstOf(header, [plainName(name)]);
}

function firstOf(header: string[], names: string[]): number {
  const plain = header.map(plainName);
  return names.map((name) => plain.indexOf(name)).find((place) => place >= 0) ?? -1;
}
