import type { FileMetadata, MappingHost } from '../formats/file-format.js';
import { Fault, isMessage } from '../formats/format.js';
import { TOO_LARGE } from '../formats/parse.js';
import type { Cells } from '../mapping/evidence.js';
import { TableMapper, type Table } from '../mapping/table.js';
import { MAX_RECORD_BYTES } from '../../model/message.js';
import type { Chunk } from '../source.js';
import { ChunkBuilder } from './chunk-builder.js';
import type { Input } from './list.js';
import { conclude } from './read-file.js';
import { surveyHost } from './recognise.js';
import type { Reading } from './reading.js';

export interface TableRow {
  cells: Cells;
  /** From 1, as the user's tools count it. */
  number: number;
  /** Roughly, for the size of batches. */
  bytes: number;
}

/** A table that a library reads, and that can be read more than once. */
export interface StoredTable extends Table {
  /** Each batch comes with the share of the table that has been read. */
  batches(): AsyncGenerator<{ rows: TableRow[]; share: number }>;
}

/** Reads the rows of a table through the mapping, and asks any question about it before the first is stored. */
export async function* readTable(input: Input, table: StoredTable, reading: Reading): AsyncGenerator<Chunk> {
  const metadata: FileMetadata = {};
  const { isRaw } = reading.settings;
  if (!isRaw) await survey(table, surveyHost(input, reading, metadata), reading.signal);
  const builder = new ChunkBuilder(input, metadata, reading);
  const mapper = isRaw ? undefined : new TableMapper(table, builder);
  const asJson = (cells: Cells): string =>
    JSON.stringify(Object.fromEntries(table.names.map((name, place) => [name || place + 1, cells[place]])));
  let reported = 0;
  for await (const { rows, share } of table.batches()) {
    reading.signal.throwIfAborted();
    for (const { cells, number, bytes } of rows) {
      const decoded = bytes > MAX_RECORD_BYTES ? TOO_LARGE : mapper?.decode(cells, number);
      if (!decoded) builder.found(asJson(cells), number);
      else builder.decoded(decoded, isMessage(decoded) ? '' : asJson(cells), number);
    }
    const position = Math.floor(Math.min(share, 1) * input.size!);
    const bytes = rows.reduce((sum, row) => sum + row.bytes, 0);
    if (builder.isEmpty) continue;
    yield builder.take(bytes, position - reported);
    reported = position;
  }
  conclude(builder, input, reading);
}

async function survey(table: StoredTable, host: MappingHost, signal: AbortSignal): Promise<void> {
  const mapper = new TableMapper(table, host);
  for await (const { rows } of table.batches()) {
    signal.throwIfAborted();
    const sound = rows.filter(({ cells, number }) => !(mapper.decode(cells, number) instanceof Fault));
    if (sound.length > 0 && !mapper.timeline.needsLookahead) return;
  }
  mapper.timeline.end();
}
