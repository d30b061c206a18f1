// Where a view's files lie, and what they are called: VIEW/day=DATE/part-LEVEL-ID[-WRITER].parquet.
import { randomUUID } from 'node:crypto';
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { PARTIAL } from '../../clients/parquet.js';
import { timeOf, type Row, type Table } from '../../model/tables.js';
import type { Period } from '../read-back.js';

export interface Part {
  path: string;
  /** How many merges its rows have been through. */
  level: number;
  writer?: string;
}

const DAY = 86_400_000;
const PARTITION = /^day=(\d{4}-\d\d-\d\d)$/;
const PART = /^part-(\d+)-[\da-f]{32}(?:-(.+))?\.parquet$/;

const namesIn = (folder: string): string[] => (existsSync(folder) ? readdirSync(folder).sort() : []);

/** A user's table is one partition, since a row of any day may retract or cover another. */
export function byPartition(root: string, table: Table, rows: readonly Row[]): [string, readonly Row[]][] {
  if (table.definition) return rows.length > 0 ? [[join(root, table.view), rows]] : [];
  const days = new Map<number, Row[]>();
  for (const row of rows) {
    const day = Math.floor(timeOf(table, row) / DAY);
    (days.get(day) ?? days.set(day, []).get(day)!).push(row);
  }
  return [...days].map(([day, some]) => [
    join(root, table.view, `day=${new Date(day * DAY).toISOString().slice(0, 10)}`),
    some,
  ]);
}

/** A table's partitions, or those that may hold rows of a period. */
export function partitionsOf(root: string, table: Table, period?: Period): string[] {
  const folder = join(root, table.view);
  if (table.definition) return [folder];
  return namesIn(folder).flatMap((name) => {
    const start = Date.parse(PARTITION.exec(name)?.[1] ?? '');
    const isWanted = start < (period?.to ?? Infinity) && start + DAY > (period?.from ?? 0);
    return isWanted ? join(folder, name) : [];
  });
}

/** Files under other names are not ours, and are left alone. */
export function partsOf(partition: string): Part[] {
  return namesIn(partition).flatMap((name) => {
    const match = PART.exec(name);
    return match ? { path: join(partition, name), level: Number(match[1]), writer: match[2] } : [];
  });
}

export function newPart(partition: string, level: number, writer?: string): string {
  return join(
    partition,
    `part-${level}-${randomUUID().replaceAll('-', '')}${writer ? `-${writer}` : ''}.parquet`,
  );
}

/** Deletes the files that a crash left unfinished: one writer's, or else all. */
export function removeUnfinished(partition: string, writer?: string): void {
  for (const name of namesIn(partition)) {
    const match = name.startsWith('.') && name.endsWith(PARTIAL) && PART.exec(name.slice(1, -PARTIAL.length));
    if (match && (!writer || match[2] === writer)) rmSync(join(partition, name), { force: true });
  }
}
