import { checkColumns, findColumns, type Columns } from './csv-columns.js';
import { splitRow } from './csv-rows.js';
import type { Head, LogFile } from './file-format.js';

const SEPARATORS = [',', '\t', ';', '|'];
/** How many title rows may stand above the header. */
const MAX_TITLE_LINES = 30;
const SENTIMENT140 = ['label', 'id', 'date', 'query', 'user', 'text'];

/** How a table is laid out. */
export interface Layout {
  separator: string;
  header: readonly string[];
  columns: Columns;
  /** How many lines that are not blank come before the first row. */
  linesAbove: number;
}

type Candidate = Omit<Layout, 'columns'>;

/** Finds the separator and header of a table, or nothing if the file is none. It may throw a `Question`. */
export function findLayout({ lines }: Head, file: LogFile): Layout | undefined {
  const named = file.settings.columns;
  const candidates = lines.slice(0, MAX_TITLE_LINES).flatMap((line, index) =>
    SEPARATORS.map((separator) => ({
      separator,
      header: splitRow(line, separator),
      linesAbove: index + 1,
    })),
  );
  const posts = candidates.find(({ header }) => isSentiment140(header));
  const [best] = candidates
    .filter(({ linesAbove }) => !posts || linesAbove < posts.linesAbove)
    .map((layout) => ({ ...layout, columns: findColumns(layout.header, withoutNumbers(named)) }))
    .filter(isHeader)
    .sort((a, b) => score(b) - score(a));
  const layout = best ?? (posts && sentiment140(posts.separator, candidates)) ?? unnamed(candidates, file);
  if (!layout) return undefined;
  const columns = findColumns(layout.header, named);
  checkColumns(columns, layout.header, named);
  if (layout.linesAbove > 1) file.assume('the lines above its table were taken for a title, and left out');
  return { ...layout, columns };
}

/** Any row has a third column, so a number cannot tell which one is the header. */
function withoutNumbers(named: Readonly<Record<string, string>> = {}): Record<string, string> {
  return Object.fromEntries(Object.entries(named).filter(([, name]) => !/^\d*$/.test(name)));
}

function score({ columns }: Layout): number {
  return new Set(Object.values(columns)).size;
}

/** Prose may have the word "message" between commas, or on a line of its own. */
function isHeader(layout: Layout): boolean {
  const isMarkdown = layout.separator === '|' && layout.header[0].trim() === '';
  const text = layout.header[layout.columns.text ?? -1];
  if (text === undefined || isMarkdown || /^\s*[#{[]|[:.!?]\s*$/.test(text)) return false;
  if (score(layout) > 1) return true;
  return layout.header.length > 1 ? !text.startsWith(' ') : layout.linesAbove === 1;
}

function isSentiment140(cells: readonly string[]): boolean {
  return (
    cells.length >= 6 &&
    /^\s*\d/.test(cells[0]) &&
    /^\s*\w{3} \w{3} \d\d [\d:]{8} [A-Z]{3} \d{4}$/.test(cells[2])
  );
}

/** It has no header, so its rows start with the first that is as wide, whether that is sound or not. */
function sentiment140(separator: string, candidates: readonly Candidate[]): Candidate {
  const first = candidates.find((row) => row.separator === separator && row.header[5]?.trim());
  return { separator, header: SENTIMENT140, linesAbove: (first?.linesAbove ?? 1) - 1 };
}

/** A table with no column that we know for a text. Its first row is a header if it names any other. */
function unnamed(candidates: readonly Candidate[], file: LogFile): Candidate | undefined {
  const named = file.settings.columns;
  if (!/\.(csv|tsv|tab)(\.gz)?$/i.test(file.path) && !/^\d+$/.test(named?.text ?? '')) return undefined;
  const [widest] = candidates.slice(0, SEPARATORS.length).sort((a, b) => b.header.length - a.header.length);
  if (!widest) return undefined;
  const hasHeader = Object.keys(findColumns(widest.header, withoutNumbers(named))).length > 0;
  if (hasHeader) return widest;
  file.assume('its first row names no known column, and was read as data');
  return { ...widest, linesAbove: 0 };
}
