import type { MappingHost } from '../formats/file-format.js';
import { isMessage, type DecodedRecord } from '../formats/format.js';
import { Timeline } from '../formats/timeline.js';
import { chooseMapping, describeMapping, type Mapping } from './choose.js';
import type { Cells } from './evidence.js';
import { keepFields } from './keep.js';
import { checkColumns, indexOfColumn } from './names.js';
import { RowDecoder } from './rows.js';

/** How many of a file's first records are weighed. */
export const SAMPLE_RECORDS = 200;

export interface Table {
  /** For people, such as `CSV`. */
  format: string;
  /** Nested columns have dotted names. In a table with no header they are empty. */
  names: readonly string[];
  /** The first rows. A cell is a string, number, bigint, boolean, `Date`, list or null. */
  sample: readonly Cells[];
  /** What to call the columns in a question, if not by their names. */
  labels?: readonly string[];
  /** For a tool's own layout, which needs no mapping. */
  decode?(cells: Cells, timeline: Timeline): DecodedRecord;
}

/** Maps the rows of any table to messages, and tells the user how. It throws an `UnreadableFileError` if it cannot. */
export class TableMapper {
  readonly mapping: Mapping;
  /** A splitter passes on its `needsLookahead`, and calls its `end`. */
  readonly timeline: Timeline;
  private readonly rows: RowDecoder;
  private readonly keptPlaces: number[];

  constructor(
    private readonly table: Table,
    private readonly host: MappingHost,
  ) {
    const { format, names, sample, labels = names } = table;
    const { columns: named, keep = [] } = host.settings;
    this.mapping = chooseMapping(names, sample.slice(0, SAMPLE_RECORDS), named);
    checkColumns(this.mapping.columns, labels, named);
    if (names.every((name) => name === ''))
      host.assume('its first row names no known column, and was read as data');
    this.timeline = new Timeline(host);
    this.rows = new RowDecoder(this.mapping, host, this.timeline);
    this.keptPlaces = keep.map(({ from }) => indexOfColumn(from, names));
    for (const { from } of keep.filter((_, at) => this.keptPlaces[at] < 0))
      host.assume(`it has no column "${from}", so that is null. Check --keep`);
    if (table.decode) host.describe(format);
    else tellMapping(host, format, this.mapping, this.keptPlaces);
  }

  decode(cells: Cells, line: number): DecodedRecord {
    const decoded = this.table.decode?.(cells, this.timeline) ?? this.rows.decode(cells, line);
    if (this.keptPlaces.length > 0 && isMessage(decoded))
      keepFields(decoded, (_, at) => cells[this.keptPlaces[at]], this.host, this.timeline);
    return decoded;
  }
}

export function tellMapping(host: MappingHost, format: string, mapping: Mapping, alsoUsed: number[]): void {
  const used = new Set([...Object.values(mapping.columns), ...alsoUsed]);
  const unused = mapping.names.flatMap((name, place) =>
    used.has(place) ? [] : name.trim() || `${place + 1}`,
  );
  host.describe(format, describeMapping(mapping), unused);
  if (mapping.guessedTime !== undefined && mapping.columns.ts !== undefined) {
    host.assume(
      `only "${mapping.guessedTime}" holds dates, so it was taken for the time of posting. If it is not, give --columns ts=NAME, or ts= to do without`,
    );
  }
  if (mapping.falseId === undefined) return;
  host.assume(
    `rows with one "${mapping.falseId}" differ in text, so it was not taken for their id. Give --columns id=NAME if they have one`,
  );
}
