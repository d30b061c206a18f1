import { MAX_RECORD_BYTES } from '../../model/message.js';

export const SEPARATORS: readonly string[] = [',', '\t', ';', '|'];
/** A quote that stays open for more lines than this is treated as plain text. */
const MAX_ROW_LINES = 1000;
const QUOTE = 0x22;
const SPACE = 0x20;

export interface Row {
  cells: string[];
  text: string;
  line: number;
  /** Whether the file ended within its quotes. */
  isCut: boolean;
}

/**
 * Gathers lines into rows, as RFC 4180 says. Chat is full of quotes that an exporter did not escape, and CSV
 * libraries either stop at one or let it swallow the rows that follow. Here a quote that does not close
 * properly is plain text, so it harms no other row.
 */
export class RowReader {
  /** The lines of a row whose quotes are still open. */
  private open: string[] = [];
  private length = 0;
  private firstLine = 0;

  constructor(
    private readonly separator: string,
    private readonly onRow: (row: Row) => void,
  ) {}

  add(text: string, line: number): void {
    if (this.open.length === 0) {
      const cells = splitRow(text, this.separator, 'may continue');
      if (cells) return this.onRow({ cells, text, line, isCut: false });
      [this.firstLine, this.length] = [line, 0];
    }
    this.open.push(text);
    this.length += text.length + 1;
    if (this.open.length === 1) return;
    const close = closingQuote(text, 0);
    if (close >= 0 && !endsCell(text, close + 1, this.separator)) return this.treatQuoteAsText();
    const whole = close >= 0 ? this.open.join('\n') : '';
    const cells = close >= 0 && splitRow(whole, this.separator, 'may continue');
    if (cells) {
      this.open = [];
      this.onRow({ cells, text: whole, line: this.firstLine, isCut: false });
    } else if (this.open.length > MAX_ROW_LINES || this.length > MAX_RECORD_BYTES) {
      this.treatQuoteAsText();
    }
  }

  /** `isWhole` tells a line that is a row by itself from the rest of a text that was cut off. */
  end(isWhole: (cells: string[]) => boolean): void {
    while (this.open.length > 1 && isWhole(splitRow(this.open[1], this.separator))) this.treatQuoteAsText();
    if (this.open.length === 0) return;
    const text = this.open.splice(0).join('\n');
    this.onRow({ cells: splitRow(text, this.separator), text, line: this.firstLine, isCut: true });
  }

  private treatQuoteAsText(): void {
    const [text, ...rest] = this.open.splice(0);
    const line = this.firstLine;
    this.onRow({ cells: splitRow(text, this.separator), text, line, isCut: false });
    rest.forEach((next, index) => this.add(next, line + 1 + index));
  }
}

/** A row's cells. With `may continue`, undefined while a quote is still open. */
export function splitRow(text: string, separator: string): string[];
export function splitRow(text: string, separator: string, more: 'may continue'): string[] | undefined;
export function splitRow(text: string, separator: string, more?: 'may continue'): string[] | undefined {
  if (!text.includes('"')) return text.split(separator);
  const cells: string[] = [];
  for (let at = 0, end; at <= text.length; at = end + 1) {
    const first = skipSpaces(text, at);
    const isQuoted = text.charCodeAt(first) === QUOTE;
    const close = isQuoted ? closingQuote(text, first + 1) : -1;
    if (isQuoted && close < 0 && more) return undefined;
    if (close >= 0 && endsCell(text, close + 1, separator)) {
      cells.push(text.slice(first + 1, close).replaceAll('""', '"'));
      end = skipSpaces(text, close + 1);
    } else {
      end = text.indexOf(separator, at);
      if (end < 0) end = text.length;
      cells.push(text.slice(at, end));
    }
  }
  return cells;
}

function closingQuote(text: string, from: number): number {
  let at = text.indexOf('"', from);
  while (at >= 0 && text.charCodeAt(at + 1) === QUOTE) at = text.indexOf('"', at + 2);
  return at;
}

function endsCell(text: string, at: number, separator: string): boolean {
  const next = skipSpaces(text, at);
  return next === text.length || text[next] === separator;
}

function skipSpaces(text: string, from: number): number {
  let at = from;
  while (text.charCodeAt(at) === SPACE) at++;
  return at;
}
