import { mayNameField } from '../mapping/candidates.js';
import { textIn } from '../mapping/cells.js';
import { findColumns } from '../mapping/names.js';
import { SAMPLE_RECORDS } from '../mapping/table.js';
import type { Reading } from './reading.js';
import type { StoredTable, TableRow } from './read-table.js';
import { readWorkbook, sheetRows } from './xlsx-parts.js';
import type { ZipMember } from './zip.js';

const MAX_TITLE_ROWS = 30;
/** A date, a time or an id, as rows have and headers do not. */
const VALUE = /^(\d+[-/.]\d+[-/.]\d|\d+:\d\d|\d{8})/;

/** The sheets of a workbook that are not empty, each from its header on. */
export async function sheetsOf(
  members: readonly ZipMember[],
  { settings }: Reading,
): Promise<(StoredTable & { name: string })[]> {
  const book = await readWorkbook(members);
  const named = Object.entries(settings.columns ?? {}).filter(([, name]) => !/^\d*$/.test(name));
  const sheets = [];
  for (const { name, member } of book.sheets) {
    const first: TableRow[] = [];
    for await (const { rows } of sheetRows(member, book))
      if (first.push(...rows) > MAX_TITLE_ROWS + SAMPLE_RECORDS) break;
    if (first.length === 0) continue;
    const header = headerOf(first.slice(0, MAX_TITLE_ROWS + 1), Object.fromEntries(named));
    const width = Math.max(...first.map(({ cells }) => cells.length));
    const names = Array.from({ length: width }, (_, place) => textIn(header?.cells[place]));
    // Exports that were joined into one sheet repeat their header.
    const isData = ({ number, cells }: TableRow): boolean =>
      !header ||
      (number > header.number && (width === 1 || names.some((one, place) => one !== textIn(cells[place]))));
    sheets.push({
      name,
      format: 'an Excel sheet',
      names,
      labels: header ? names : names.map((_, place) => textIn(first[0].cells[place])),
      sample: first.filter(isData).map(({ cells }) => cells),
      async *batches() {
        for await (const { rows, share } of sheetRows(member, book))
          yield { rows: rows.filter(isData), share };
      },
    });
  }
  return sheets;
}

/** Of the rows above the data, the one that names most fields, or else the fullest. */
function headerOf(rows: readonly TableRow[], named: Record<string, string>): TableRow | undefined {
  const filled = ({ cells }: TableRow): number => cells.filter((cell) => cell !== null).length;
  const widest = Math.max(...rows.map(filled));
  const data = rows.findIndex(
    (row) =>
      filled(row) > Math.max(widest / 2, Math.min(widest - 1, 2)) &&
      row.cells.some((cell) => VALUE.test(textIn(cell))),
  );
  const score = (row: TableRow): number => Object.keys(findColumns(row.cells.map(textIn), named)).length;
  // With no dates or ids to tell the data by, the header is no lower than the first full row.
  const end = data >= 0 ? data : rows.findIndex((row) => filled(row) >= Math.min(widest, 3)) + 1;
  const mayBeNames = ({ cells }: TableRow): boolean =>
    data >= 0 || cells.map(textIn).some((name) => !name.includes('.') && mayNameField(name));
  return rows
    .slice(0, end)
    .filter((row) => score(row) > 0 || (filled(row) * 2 > widest && mayBeNames(row)))
    .sort((a, b) => score(b) - score(a) || filled(b) - filled(a))[0];
}
