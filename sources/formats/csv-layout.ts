import { mayNameField } from '../mapping/candidates.js';
import { findColumns, type Columns } from '../mapping/names.js';
import { SEPARATORS, splitRow } from './csv-rows.js';
import type { Head, LogFile } from './file-format.js';

/** How many title rows may stand above the header. */
const MAX_TITLE_LINES = 30;
/** How many lines a header may span, when its names are wrapped. */
const MAX_HEADER_LINES = 10;
/** A date, a time or an id, as rows have and headers do not. */
const VALUE = /^\s*(\d+[-/.]\d+[-/.]\d|\d+:\d\d|\d{8})/;
const SENTIMENT140 = ['label', 'id', 'date', 'query', 'user', 'text'];

/** How a table is laid out. */
export interface Layout {
  separator: string;
  header: readonly string[];
  /** The header, or as many empty names if the first row is data. */
  names: readonly string[];
  /** How many lines that are not blank come before the first row. */
  linesAbove: number;
}

/** A row that may be the header. It starts on the line `first`, counted from 0. */
interface Candidate extends Omit<Layout, 'names'> {
  first: number;
}

type Scored = Candidate & { columns: Columns };

/** Finds the separator and header of a table, or nothing if the file is none. */
export function findLayout({ lines }: Head, file: LogFile): Layout | undefined {
  const named = file.settings.columns;
  const candidates = lines
    .slice(0, MAX_TITLE_LINES + 1)
    .flatMap((_, first) => SEPARATORS.map((separator) => rowAt(lines, first, separator)));
  const posts = candidates.find(({ header }) => isSentiment140(header));
  const isTextNamed = 'text' in withoutNumbers(named);
  const headers = candidates
    .filter(({ first }) => !posts || first < posts.first)
    .map((layout) => ({ ...layout, columns: findColumns(layout.header, withoutNumbers(named)) }))
    .filter((layout) => isHeader(layout) && (isTextNamed || !isData(layout, candidates)));
  // A title row may contain one or two column names by chance. The search ends at the first row with more.
  const last = headers.find((layout) => score(layout) > 2)?.first ?? Infinity;
  const [best] = headers.filter(({ first }) => first <= last).sort((a, b) => score(b) - score(a));
  const layout =
    best ?? (posts && sentiment140(posts.separator, candidates)) ?? fallbackLayout(candidates, file);
  if (!layout) return undefined;
  const isUnnamed = layout.linesAbove === 0 && layout.header !== SENTIMENT140;
  if (layout.first > 0) file.assume('the lines above its table were taken for a title, and left out');
  return { ...layout, names: isUnnamed ? layout.header.map(() => '') : layout.header };
}

/** The row that starts on a line. A quoted cell may continue over the next few. */
function rowAt(lines: readonly string[], first: number, separator: string): Candidate {
  for (let end = first + 1; end <= Math.min(first + MAX_HEADER_LINES, lines.length); end++) {
    const header = splitRow(lines.slice(first, end).join('\n'), separator, 'may continue');
    if (!header) continue;
    if (end === first + 1 || header.some((name) => name.includes('\n') && !name.includes(separator)))
      return { separator, header, first, linesAbove: end };
    break;
  }
  return { separator, header: splitRow(lines[first], separator), first, linesAbove: first + 1 };
}

/** The `--columns` that are given by name. One given by number fits any row, so it cannot identify the header. */
function withoutNumbers(named: Readonly<Record<string, string>> = {}): Record<string, string> {
  return Object.fromEntries(Object.entries(named).filter(([, name]) => !/^\d*$/.test(name)));
}

function score({ columns }: Scored): number {
  return new Set(Object.values(columns)).size;
}

/** Prose may have the word "message" between commas, or on a line of its own. */
function isHeader(layout: Scored): boolean {
  const isMarkdown = layout.separator === '|' && layout.header[0].trim() === '';
  const text = layout.header[layout.columns.text ?? -1];
  if (text === undefined || isMarkdown || /^\s*[#{[]|[:.!?]\s*$/.test(text)) return false;
  if (score(layout) > 1) return true;
  return layout.header.length > 1 ? !text.startsWith(' ') : layout.first === 0;
}

/** Whether a row that looks like a header is data, as when a user's whole text is "chat" or "message". */
function isData(layout: Scored, candidates: readonly Candidate[]): boolean {
  const { header, separator, first } = layout;
  const hasValue = header.some((cell) => VALUE.test(cell));
  if (hasValue && score(layout) === 1) return true;
  const above = candidates.findLast((row) => row.separator === separator && row.linesAbove === first);
  if (above?.header.length !== header.length) return false;
  if (above.header.filter((cell) => cell.trim()).length < 2) return false;
  return hasValue || (score(layout) === 1 && !/text/i.test(header[layout.columns.text!]));
}

function isSentiment140(cells: readonly string[]): boolean {
  return (
    cells.length >= 6 &&
    /^\s*\d/.test(cells[0]) &&
    /^\s*\w{3} \w{3} \d\d [\d:]{8} [A-Z]{3} \d{4}$/.test(cells[2])
  );
}

/** Sentiment140 has no header, so its data starts at the first row with six cells, valid or not. */
function sentiment140(separator: string, candidates: readonly Candidate[]): Candidate {
  const first = candidates.find((row) => row.separator === separator && row.header[5]?.trim())?.first ?? 0;
  return { separator, header: SENTIMENT140, first, linesAbove: first };
}

/** A table with no column that we know for a text. Its first row is a header if it names any other, or has two near names. */
function fallbackLayout(candidates: readonly Candidate[], file: LogFile): Candidate | undefined {
  const named = file.settings.columns;
  if (!/\.(csv|tsv|tab)(\.gz)?$/i.test(file.path) && !/^\d+$/.test(named?.text ?? '')) return undefined;
  const [widest] = candidates.slice(0, SEPARATORS.length).sort((a, b) => b.header.length - a.header.length);
  if (!widest) return undefined;
  const hasHeader =
    (Object.keys(findColumns(widest.header, withoutNumbers(named))).length > 0 ||
      widest.header.filter((name) => !name.includes('.') && mayNameField(name)).length > 1) &&
    !widest.header.some((cell) => VALUE.test(cell));
  return hasHeader ? widest : { ...widest, linesAbove: 0 };
}
