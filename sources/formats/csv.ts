import { MAX_RECORD_BYTES } from '../../model/message.js';
import type { Columns } from '../mapping/names.js';
import { SAMPLE_RECORDS, TableMapper } from '../mapping/table.js';
import { chatDownloaderRows } from './chat-downloader-csv.js';
import { findLayout, type Layout } from './csv-layout.js';
import { RowReader, type Row } from './csv-rows.js';
import type { FileFormat, Head, LogFile, Splitter } from './file-format.js';
import { CUT_OFF, Fault, type DecodedRecord } from './format.js';
import { isBlank } from './lines.js';
import { TOO_LARGE } from './parse.js';
import { textLines } from './text-lines.js';

/** CSV, TSV and other delimited tables. */
export const csv: FileFormat = (head, file) => {
  const layout = findLayout(head, file);
  return layout && new Table(layout, sampleOf(head, layout), file);
};

/** The rows in a file's head that line up with its header. */
function sampleOf({ text }: Head, { separator, linesAbove, header }: Layout): string[][] {
  let above = linesAbove;
  const rows: string[][] = [];
  const reader = new RowReader(separator, ({ cells }) => {
    if (
      cells.length >= header.length &&
      cells.some((cell, place) => cell !== header[place] || linesAbove === 0)
    )
      rows.push(cells);
  });
  // The last line may be cut short.
  for (const line of text.split(/\r\n?|\n/).slice(0, text.length > 60_000 ? -1 : undefined)) {
    if (rows.length >= SAMPLE_RECORDS) break;
    if (above-- <= 0) reader.add(line, 0);
    else if (isBlank(line)) above++;
  }
  return rows;
}

class Table implements Splitter {
  private readonly mapper: TableMapper;
  private readonly columns: Columns;
  private readonly rows: RowReader;
  private readonly lines: Splitter;
  /** The cells that a row must have, and may have. */
  private readonly needed: number;
  private readonly width: number;
  private linesAbove: number;
  private shortestId = Infinity;
  /** Whether the current line is the last and has no line end, so it may be truncated. */
  private isUnterminated = false;

  constructor(
    private readonly layout: Layout,
    sample: string[][],
    private readonly file: LogFile,
  ) {
    const { header, names, separator, linesAbove } = layout;
    const decode = file.settings.columns ? undefined : chatDownloaderRows(header);
    const format = decode ? "chat-downloader's CSV" : separator === '\t' ? 'TSV' : 'CSV';
    this.mapper = new TableMapper({ format, names, sample, labels: header, decode }, file);
    const columns = (this.columns = this.mapper.mapping.columns);
    this.needed =
      Math.max(columns.text ?? 0, columns.id ?? 0, columns.ts ?? 0, columns.user ?? 0, columns.channel ?? 0) +
      1;
    this.width = Math.max(header.findLastIndex((name) => name.trim() !== '') + 1, this.needed);
    this.linesAbove = linesAbove;
    this.rows = new RowReader(separator, (row) => this.take(row));
    this.lines = textLines(
      {
        // A title or header that cannot be decoded still counts, or the first row would be taken for it.
        decoded: (...bad) => (this.linesAbove > 0 ? this.linesAbove-- : file.decoded(...bad)),
      },
      (text, line) => {
        if (this.linesAbove === 0) this.rows.add(text, line);
        else if (!isBlank(text)) this.linesAbove--;
      },
      true,
    );
  }

  get needsLookahead(): boolean {
    return this.mapper.timeline.needsLookahead;
  }

  write(block: Buffer): void {
    this.lines.write(block);
  }

  end(): boolean {
    this.isUnterminated = true;
    this.lines.end();
    this.rows.end((cells) => cells.length >= this.needed);
    this.mapper.timeline.end();
    return false;
  }

  private take(row: Row): void {
    const { cells, text, line } = row;
    if (cells.every((cell) => cell.trim() === '') || isBlank(text) || this.isHeader(cells)) return;
    let decoded: DecodedRecord;
    try {
      decoded = this.faultOf(row) ?? this.mapper.decode(this.alignCells(row), line);
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      decoded = error;
    }
    this.file.decoded(decoded, text, line);
  }

  /** Exports that were joined into one file repeat their header. */
  private isHeader(cells: readonly string[]): boolean {
    const { header, linesAbove } = this.layout;
    return (
      linesAbove > 0 &&
      header.length > 1 &&
      header.every((name, place) => name.trim() === cells[place]?.trim())
    );
  }

  private faultOf({ cells, text, isCut }: Row): Fault | undefined {
    if (text.length * 3 > MAX_RECORD_BYTES && Buffer.byteLength(text) > MAX_RECORD_BYTES) return TOO_LARGE;
    const { id = -1, text: textPlace } = this.columns;
    // A truncated id would be stored as a different message, which would remain once the line is completed.
    const idLength = cells[id]?.trim().length ?? 0;
    const isIdCut = id === cells.length - 1 && idLength < this.shortestId && this.shortestId < Infinity;
    if (isCut || (this.isUnterminated && (cells.length < this.needed || isIdCut))) return CUT_OFF;
    if (idLength > 0) this.shortestId = Math.min(this.shortestId, idLength);
    const isTooWide =
      textPlace !== this.width - 1 &&
      cells.findLastIndex((cell) => cell.trim() !== '') >= this.layout.header.length;
    if (cells.length >= this.needed && !isTooWide) return undefined;
    const detail = `The row has ${cells.length} cells, and the header ${this.width}. Put quotes around a text that has the separator.`;
    return new Fault('malformed CSV', detail);
  }

  /** Cells past the header belong to a last text whose separators were not quoted. */
  private alignCells({ cells, text }: Row): string[] {
    const { header, separator } = this.layout;
    const { columns } = this;
    if (cells.length > header.length && columns.text === this.width - 1) {
      const rest = cells.splice(columns.text, cells.length - header.length + 1);
      const isPadding = rest.slice(1).every((cell) => cell === '');
      cells.splice(columns.text, 0, isPadding ? rest[0] : rest.join(separator));
    }
    // Whitespace around a text is kept only if the cell was quoted.
    const place = columns.text!;
    const trimmed = cells[place].trim();
    if (trimmed !== cells[place] && !text.includes(`"${cells[place].replaceAll('"', '""')}"`))
      cells[place] = trimmed;
    return cells;
  }
}
