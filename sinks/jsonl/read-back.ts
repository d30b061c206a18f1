import { createReadStream, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { timeOf, type Row, type Table } from '../../model/tables.js';
import { folderOf, folderReadBack } from '../folders.js';
import { removeLines } from './line-files.js';
import { rowFrom, type Period, type ReadBack } from '../read-back.js';

export function jsonlReadBack(url: string): ReadBack {
  const folder = folderOf(url);

  function filesOf({ view }: Table): string[] {
    const ofAnyWriter = new RegExp(`^${view}(-.+)?\\.jsonl$`);
    const names = existsSync(folder) ? readdirSync(folder) : [];
    return names.filter((name) => ofAnyWriter.test(name)).map((name) => join(folder, name));
  }

  async function* rows(table: Table, { from, to }: Period): AsyncGenerator<Row[]> {
    for (const file of filesOf(table)) {
      let unended = '';
      for await (const text of createReadStream(file, { encoding: 'utf8', highWaterMark: 1 << 20 })) {
        const lines = (unended + (text as string)).split('\n');
        unended = lines.pop()!;
        const page = lines.map(parse).flatMap((record) => (record ? [rowFrom(table, record)] : []));
        yield page.filter((row) => timeOf(table, row) >= from && timeOf(table, row) < to);
      }
    }
  }

  return folderReadBack(`jsonl:${folder}`, {
    rows,
    async remove(table, keys) {
      const unwanted = new Set<unknown>(keys);
      for (const file of filesOf(table))
        await removeLines(file, (line) => unwanted.has(parse(String(line))?.key));
    },
    close: async () => undefined,
  });
}

/** Nothing for a line that chatbeam did not write, or that is damaged. */
function parse(line: string): Record<string, unknown> | undefined {
  try {
    const record = JSON.parse(line) as Record<string, unknown>;
    return typeof record.key === 'string' ? record : undefined;
  } catch {
    return undefined;
  }
}
