import { mkdir, open, readdir, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { toJsonRow } from '../../model/rows.js';
import { Serial } from '../../model/serial.js';
import type { Row, Table } from '../../model/tables.js';
import { asSearch, erasureTargets, type Search } from '../../model/erasure.js';
import { userTables } from '../../model/user-tables.js';
import { folderOf, parseLine, prepareTables, rethrow, storedLayout } from '../folders.js';
import { linesBackwards, removeLines } from './line-files.js';
import { compact } from './user-tables.js';
import type { RejectedRow, Sink, SinkContext } from '../sink.js';

/**
 * Appends each table's rows to a file named after its view, such as `messages.jsonl`. After a crash it
 * drops a half-written line and leaves out the rows that the file already has. Closing it compacts
 * the files of users' tables.
 */
export function createJsonlSink(url: string, { writer }: SinkContext): Sink {
  const folder = folderOf(url);
  const calls = new Serial();
  let tables: readonly Table[] | undefined;
  const call = <Result>(path: string, work: () => Promise<Result>): Promise<Result> =>
    calls.run(work).catch((error: unknown) => rethrow(path, error));
  const pathOf = ({ view }: Table): string => join(folder, `${view}${writer ? `-${writer}` : ''}.jsonl`);
  return {
    name: `jsonl:${folder}`,
    async open(layout) {
      await call(folder, () => mkdir(folder, { recursive: true }));
      await call(folder, () => prepareTables(`jsonl:${folder}`, layout, '.jsonl'));
      tables = layout.tables;
    },
    async write(table, rows): Promise<RejectedRow[]> {
      const path = pathOf(table);
      await call(path, () => append(path, table, rows));
      return [];
    },
    async erase(erasure) {
      if (!tables) throw new Error(`jsonl:${folder} is not open.`);
      const files = await call(folder, () => readdir(folder));
      for (const target of erasureTargets(storedLayout(folder).tables, erasure)) {
        const isErased = lineTest(asSearch(target));
        const ofAnyWriter = new RegExp(`^${target.table.view}(-.+)?\\.jsonl$`);
        for (const file of files.filter((name) => ofAnyWriter.test(name))) {
          await call(join(folder, file), () => removeLines(join(folder, file), isErased));
        }
      }
    },
    async close() {
      for (const table of userTables({ tables: tables ?? [] }))
        await call(pathOf(table), () => compact(pathOf(table), table));
    },
  };
}

async function append(path: string, table: Table, rows: readonly Row[]): Promise<void> {
  // The file is opened for each write, so that users can move it away to rotate it.
  const file = await open(path, 'a+');
  try {
    await endWithWholeLine(file);
    const lines = (await unwritten(file, rows)).map((row) => `${JSON.stringify(toJsonRow(table, row))}\n`);
    await file.appendFile(lines.join(''));
    await file.datasync();
  } finally {
    await file.close();
  }
}

/** Makes the file end with a whole line. */
async function endWithWholeLine(file: FileHandle): Promise<void> {
  const { value: unended } = await linesBackwards(file).next();
  if (!unended?.length) return;
  if (parseLine<Partial<Row>>(unended.toString())) await file.appendFile('\n');
  else await file.truncate((await file.stat()).size - unended.length);
}

/**
 * The rows that the file lacks. Versions rise, so any that it has lie after the last line of a lower version,
 * which is usually its last. Each row is looked for by itself: some of a page that is sent again may have
 * been replaced or erased, and the higher versions may be another ledger's.
 */
async function unwritten(file: FileHandle, rows: readonly Row[]): Promise<readonly Row[]> {
  const nameOf = ({ key, version }: Partial<Row>): string => `${version} ${key}`;
  let lacking: Map<string, Row> | undefined;
  for await (const line of linesBackwards(file)) {
    const found = identityOf(line);
    if (!found) continue;
    if (!(found.version! >= rows[0]?.version)) break;
    lacking ??= new Map(rows.map((row) => [nameOf(row), row]));
    lacking.delete(nameOf(found));
  }
  return lacking ? [...lacking.values()] : rows;
}

/** Whether to erase a line. A line that chatbeam did not write stays, unless a crash left it unfinished. */
function lineTest({ columns, matches }: Search): (line: Buffer, isEnded: boolean) => boolean {
  const needsKeyAlone = columns.every((name) => name === 'key');
  return (line, isEnded) => {
    const row = needsKeyAlone && isEnded ? identityOf(line) : parseLine<Partial<Row>>(line.toString());
    return row ? row.version !== undefined && matches(row) : !isEnded;
  };
}

const KEY_FIELD = Buffer.from(',"key":');

/** A line's key and version, which end it. Quotes within text are escaped, so no text looks like them. */
function identityOf(line: Buffer): Partial<Row> | undefined {
  const start = line.lastIndexOf(KEY_FIELD);
  return parseLine<Partial<Row>>(start < 0 ? line.toString() : `{${line.toString('utf8', start + 1)}`);
}
