// Users' tables in a folder: their definitions, and the compaction that leaves each file as its view.
import { existsSync, readFileSync } from 'node:fs';
import { appendFile, open } from 'node:fs/promises';
import { join } from 'node:path';
import { createLayout, type Layout, type Row } from '../../model/tables.js';
import { visibleRows, withTables, type TableDefinition, type UserTable } from '../../model/user-tables.js';
import { mergeDefinitions, planTables, TABLES } from '../../model/table-definitions.js';
import { linesBackwards, parseLine, removeLines } from './line-files.js';

/** Hidden, so that importing the folder leaves it out. Writers only append to it, so they need no lock. */
const definitionsFile = (folder: string): string => join(folder, `.${TABLES}`);

function storedDefinitions(folder: string): TableDefinition[] {
  const path = definitionsFile(folder);
  const lines = existsSync(path) ? readFileSync(path, 'utf8').split('\n') : [];
  return mergeDefinitions(
    [],
    lines.flatMap((line) => parseLine<TableDefinition>(line) ?? []),
    path,
  );
}

export function storedLayout(folder: string): Layout {
  return withTables(createLayout(), storedDefinitions(folder));
}

/** Records a layout's tables. */
export async function prepareTables(folder: string, wanted: Layout): Promise<void> {
  // The files are looked for first, since another writer records a table before it makes the file.
  const taken = wanted.tables
    .map(({ view }) => view)
    .filter((view) => existsSync(join(folder, `${view}.jsonl`)));
  const { changed } = planTables(storedDefinitions(folder), wanted, `jsonl:${folder}`, taken);
  const lines = changed.map((definition) => `\n${JSON.stringify(definition)}`);
  if (lines.length > 0) await appendFile(definitionsFile(folder), lines.join(''), { flush: true });
}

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
