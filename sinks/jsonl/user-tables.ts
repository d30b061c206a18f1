// The compaction that leaves the file of a user's table as its view.
import { existsSync } from 'node:fs';
import { open } from 'node:fs/promises';
import type { Row } from '../../model/tables.js';
import { visibleRows, type UserTable } from '../../model/user-tables.js';
import { parseLine } from '../folders.js';
import { linesBackwards, removeLines } from './line-files.js';

/** Drops the lines of rows that were replaced, retracted or merged. */
export async function compact(path: string, table: UserTable): Promise<void> {
  if (!existsSync(path)) return;
  const rows: Row[] = [];
  const file = await open(path);
  try {
    for await (const line of linesBackwards(file)) {
      const { key, version, retracted } = parseLine<Row>(String(line)) ?? ({} as Partial<Row>);
      if (version !== undefined) rows.push({ key, version, retracted } as Row);
    }
  } finally {
    await file.close();
  }
  const kept = new Map(visibleRows(table, rows).map(({ key, version }) => [key, version]));
  if (kept.size === rows.length) return;
  await removeLines(path, (line) => {
    const row = parseLine<Row>(String(line));
    return row?.version !== undefined && kept.get(row.key) !== row.version;
  });
}
