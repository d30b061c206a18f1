import { mkdir, open, type FileHandle } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { ChatbeamError, errorCode, fileError } from '../model/errors.js';
import { toJsonRow } from '../model/rows.js';
import { type Row, type Table } from '../model/tables.js';
import type { Refusal, Sink, SinkContext } from './sink.js';

/** The folder of an output such as `jsonl:out`. */
export function jsonlFolder(url: string): string {
  const folder = url.slice('jsonl:'.length);
  if (folder === '')
    throw new ChatbeamError('The output "jsonl:" names no folder. Write it as jsonl:FOLDER.');
  return resolve(folder);
}

/**
 * Appends each table's rows to a file named after its view, such as `messages.jsonl`. After a crash it
 * drops a half-written line and leaves out the rows that the file already ends with.
 */
export function createJsonlSink(url: string, { writer }: SinkContext): Sink {
  const folder = jsonlFolder(url);
  return {
    name: `jsonl:${folder}`,
    async open() {
      await mkdir(folder, { recursive: true }).catch((error: unknown) => rethrow(folder, error));
    },
    async write(table, rows): Promise<Refusal[]> {
      const path = join(folder, `${table.view}${writer ? `-${writer}` : ''}.jsonl`);
      await append(path, table, rows).catch((error: unknown) => rethrow(path, error));
      return [];
    },
    close: () => Promise.resolve(),
  };
}

function rethrow(path: string, error: unknown): never {
  const mayPass = ['ENOSPC', 'EDQUOT', 'EIO', 'EMFILE'].includes(String(errorCode(error)));
  throw mayPass ? error : fileError('write to', path, error);
}

async function append(path: string, table: Table, rows: readonly Row[]): Promise<void> {
  // The file is opened for each write, so that users can move it away to rotate it.
  const file = await open(path, 'a+');
  try {
    const last = await mendEnd(file);
    const written = rows.findIndex(({ key, version }) => version === last?.version && key === last.key);
    const lines = rows.slice(written + 1).map((row) => `${JSON.stringify(toJsonRow(table, row))}\n`);
    await file.appendFile(lines.join(''));
    await file.datasync();
  } finally {
    await file.close();
  }
}

/** Makes the file end with a whole line, and returns that line's row. */
async function mendEnd(file: FileHandle): Promise<Partial<Row> | undefined> {
  const { size } = await file.stat();
  const end = await lineStart(file, size);
  if (end < size) {
    const unended = await rowAt(file, end, size);
    await (unended ? file.appendFile('\n') : file.truncate(end));
    if (unended) return unended;
  }
  return end === 0 ? undefined : rowAt(file, await lineStart(file, end - 1), end);
}

/** The position after the last line end before `position`. */
async function lineStart(file: FileHandle, position: number): Promise<number> {
  const block = Buffer.allocUnsafe(64 * 1024);
  for (let end = position; end > 0; end -= block.length) {
    const start = Math.max(0, end - block.length);
    await file.read(block, 0, end - start, start);
    const found = block.lastIndexOf('\n', end - start - 1);
    if (found >= 0) return start + found + 1;
  }
  return 0;
}

async function rowAt(file: FileHandle, start: number, end: number): Promise<Partial<Row> | undefined> {
  const { buffer } = await file.read(Buffer.alloc(end - start), 0, end - start, start);
  try {
    return JSON.parse(buffer.toString()) as Partial<Row>;
  } catch {
    return undefined;
  }
}
