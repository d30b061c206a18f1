import stringWidth from 'string-width';
import { csvLine, rawCsvLine } from '../../model/csv.js';
import { ChatbeamError } from '../../model/errors.js';
import { objectsOf, type Page } from '../../model/page.js';
import { plural, forStdout, printable } from './terminal.js';

/** Turns a query's pages into text, piece by piece, so that a result of any size fits in memory. */
export type RowFormat = (pages: AsyncIterable<Page>) => AsyncGenerator<string>;

const csvWith = (line: typeof csvLine): RowFormat =>
  async function* (pages) {
    let isFirst = true;
    for await (const { columns, rows } of pages) {
      yield (isFirst ? [columns, ...rows] : rows).map(line).join('');
      isFirst = false;
    }
  };

export const ROW_FORMATS: Record<'table' | 'csv' | 'rawCsv' | 'json', RowFormat> = {
  async *json(pages) {
    let separator = '[\n';
    for await (const page of pages) {
      const objects = objectsOf(page);
      if (objects.length === 0) continue;
      yield separator + objects.map((object) => JSON.stringify(object)).join(',\n');
      separator = ',\n';
    }
    yield separator === ',\n' ? '\n]\n' : '[]\n';
  },

  csv: csvWith(csvLine),
  rawCsv: csvWith(rawCsvLine),

  /** The first page sets the columns' widths. */
  async *table(pages) {
    let widths: number[] | undefined;
    let count = 0;
    for await (const { columns, rows } of pages) {
      const cells = rows.map((row) => row.map(cellText));
      const isNumeric = columns.map((_, index) => rows.some((row) => typeof row[index] === 'number'));
      if (!widths) {
        cells.unshift(columns.map(printable));
        widths = columns.map((_, index) =>
          cells.reduce((most, row) => Math.max(most, stringWidth(row[index])), 0),
        );
        widths = widths.map((width) => Math.min(width, WIDEST));
        cells.splice(
          1,
          0,
          widths.map((width) => '-'.repeat(width)),
        );
      }
      yield cells.map((row) => tableLine(row, widths!, isNumeric)).join('');
      count += rows.length;
    }
    yield `(${plural(count, 'row')})\n`;
  },
};

/** `--format` is shared, and some of its values belong to one command. */
export function rowFormatOf(format = 'table', isRaw = false): keyof typeof ROW_FORMATS {
  if (format === 'csv' && isRaw) return 'rawCsv';
  if (format === 'table' || format === 'csv' || format === 'json') return format;
  throw new ChatbeamError(
    `--format ${format} is for ${format === 'parquet' ? 'query' : 'highlights'}. Use table, csv or json.`,
  );
}

export async function* rowsForStdout(
  format: keyof typeof ROW_FORMATS,
  pages: AsyncIterable<Page>,
): AsyncGenerator<string> {
  for await (const text of ROW_FORMATS[format](pages)) yield forStdout(text);
}

/** A longer cell overflows its column, and is not cut. */
const WIDEST = 80;

function cellText(value: unknown): string {
  if (value === null) return 'NULL';
  return printable(typeof value === 'object' ? JSON.stringify(value) : String(value));
}

function tableLine(cells: string[], widths: number[], isNumeric: boolean[]): string {
  const padded = cells.map((cell, index) => {
    const padding = ' '.repeat(Math.max(0, widths[index] - stringWidth(cell)));
    return isNumeric[index] ? padding + cell : cell + padding;
  });
  return `${padded.join('  ').trimEnd()}\n`;
}
