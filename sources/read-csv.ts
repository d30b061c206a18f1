import { create } from '../beam/create.js';
import { withName, type PCollection, type Root } from '../beam/sdk.js';
import { COLUMN_TYPES, type Columns } from '../model/columns.js';
import { ChatbeamError } from '../model/errors.js';
import { readTextFile } from '../model/text-file.js';
import { RowReader, SEPARATORS, splitRow, type Row } from './formats/csv-rows.js';
import { typedValue, type KeptValues } from './mapping/keep.js';
import { plainName } from './mapping/names.js';

/** The rows travel inside the graph, which runners take in one message of limited size. */
const MAX_ROWS = 50_000;

/**
 * Reads a small table to join with, as the graph is built: an element for each row, with the fields of
 * `columns`. A field finds its header whatever the case and spacing, so `teamName` finds `Team name`.
 */
export function readCsv<const Declared extends Columns>(
  path: string,
  columns: Declared,
): (root: Root) => PCollection<{ -readonly [Field in keyof Declared]: KeptValues[Declared[Field]] }> {
  const refuse = (problem: string): ChatbeamError => new ChatbeamError(`Cannot read ${path}: ${problem}.`);
  const fields = Object.entries(columns);
  const wrong = fields.find(([, type]) => !COLUMN_TYPES.includes(type));
  if (wrong) throw refuse(`"${wrong[0]}" has the type "${wrong[1]}". Use ${COLUMN_TYPES.join(', ')}`);

  const lines = readTextFile(path, 'the table').split('\n');
  const placesIn = (line: string, separator: string): number[] =>
    fields.map(([field]) => splitRow(line, separator).map(plainName).indexOf(plainName(field)));
  const separatorOf = (line: string) => SEPARATORS.find((one) => !placesIn(line, one).includes(-1));
  const header = lines.findIndex(separatorOf);
  if (header < 0) throw refuse(`no line names the columns ${Object.keys(columns).join(', ')}`);
  const separator = separatorOf(lines[header])!;
  const [places, width] = [placesIn(lines[header], separator), splitRow(lines[header], separator).length];

  const elements: unknown[] = [];
  const add = ({ cells, line, isCut }: Row): void => {
    if (cells.every((cell) => cell.trim() === '')) return;
    if (isCut || cells.slice(width).some(Boolean))
      throw refuse(`line ${line} does not fit the header. Check its quotes`);
    const values = fields.map(([field, type], at) => {
      try {
        return [field, typedValue(cells[places[at]]?.trim(), type)];
      } catch {
        throw refuse(`line ${line} has "${cells[places[at]]}" for ${field}, which is no ${type}`);
      }
    });
    if (elements.push(Object.fromEntries(values)) > MAX_ROWS) {
      throw refuse("it has over 50,000 rows. Look them up in a step's `setup`");
    }
  };
  const rows = new RowReader(separator, add);
  lines.forEach((text, at) => at > header && rows.add(text, at + 1));
  rows.end((cells) => cells.length === width);
  return withName(`readCsv(${path})`, create(elements as never[]));
}
