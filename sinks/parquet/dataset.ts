// Adds, merges and rewrites the Parquet files of a folder. A new file is durable before those that it replaces go,
// so a crash can repeat rows until the next merge, and cannot lose any.
import { mkdir, rm, rmdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { listValue } from '@duckdb/node-api';
import { fileLiteral, ParquetFiles } from '../../clients/parquet.js';
import type { Search } from '../../model/erasure.js';
import { describeError } from '../../model/errors.js';
import { toJsonRow } from '../../model/rows.js';
import type { ColumnType, Row, Table } from '../../model/tables.js';
import { RETRACTED, visibleRows } from '../../model/user-tables.js';
import { syncFolder } from '../folders.js';
import { rowFrom, type Period } from '../read-back.js';
import { byPartition, newPart, partitionsOf, partsOf, removeUnfinished, type Part } from './parts.js';

const TYPES: Record<ColumnType, string> = {
  string: 'VARCHAR',
  integer: 'BIGINT',
  float: 'DOUBLE',
  boolean: 'BOOLEAN',
  timestamp: 'TIMESTAMPTZ',
  'string[]': 'VARCHAR[]',
};

/** A live run writes often. This many files of one level become one of the next, so that a day has few. */
const FAN_IN = 16;

const scan = (parts: readonly Part[]): string =>
  `read_parquet([${parts.map(({ path }) => fileLiteral(path)).join(', ')}], union_by_name = true, hive_partitioning = false)`;

export class Dataset {
  private opened?: Promise<ParquetFiles>;

  /** With a `writer`, it merges only that writer's files, since others are at work in the same folder. */
  constructor(
    private readonly root: string,
    private readonly writer?: string,
  ) {}

  async add(table: Table, rows: readonly Row[]): Promise<void> {
    const columns = [
      ...table.columns.map(({ name, type }) => ({ name, type: TYPES[type] })),
      { name: 'key', type: TYPES.string },
      { name: 'version', type: TYPES.integer },
    ];
    for (const [partition, some] of byPartition(this.root, table, rows)) {
      const isNew = await mkdir(partition, { recursive: true });
      const cells = some
        .map((row) => toJsonRow(table, row))
        .map((row) => columns.map(({ name }) => row[name]));
      await this.using((files) => files.write(newPart(partition, 0, this.writer), columns, [cells]));
      for (const folder of isNew ? [partition, dirname(partition), this.root] : [partition])
        await syncFolder(folder);
      for (let level = 0; ; level++) {
        const parts = this.ownParts(partition).filter((part) => part.level === level);
        if (parts.length < FAN_IN) break;
        await this.merge(parts);
      }
    }
  }

  /** Leaves each partition as one file, and a user's table as its view shows it. */
  async compact(table: Table): Promise<void> {
    for (const partition of partitionsOf(this.root, table)) {
      removeUnfinished(partition, this.writer);
      const parts = this.ownParts(partition);
      if (parts.length > 1) await this.merge(parts);
    }
    // A retraction must stay while another writer may hold the row that it hides.
    if (!table.definition || this.writer) return;
    const rows: Row[] = [];
    for await (const page of this.rows(table, undefined, [RETRACTED.name])) rows.push(...page);
    const visible = new Set<unknown>(visibleRows(table, rows).map(({ key }) => key));
    if (visible.size < rows.length)
      await this.remove(table, { columns: [], matches: ({ key }) => !visible.has(key) });
  }

  /** Rewrites each file that has some of the rows, without them. */
  async remove(table: Table, { columns, matches }: Search): Promise<void> {
    for (const partition of partitionsOf(this.root, table)) {
      removeUnfinished(partition, this.writer);
      for (const part of partsOf(partition)) {
        const keys: string[] = [];
        let count = 0;
        for await (const page of this.read(table, part, columns)) {
          count += page.length;
          keys.push(...page.filter(matches).map(({ key }) => key));
        }
        if (keys.length === 0) continue;
        if (keys.length === count) await rm(part.path);
        else await this.rewrite(part, keys);
        await syncFolder(partition);
      }
      // It fails unless the day is empty.
      if (!table.definition) await rmdir(partition).catch(() => undefined);
    }
  }

  async *rows(table: Table, period?: Period, columns?: readonly string[]): AsyncGenerator<Row[]> {
    for (const part of partitionsOf(this.root, table, period).flatMap(partsOf))
      yield* this.read(table, part, columns);
  }

  async close(): Promise<void> {
    const { opened } = this;
    this.opened = undefined;
    (await opened)?.close();
  }

  /** Pages of a file's rows. With `columns`, only those are filled besides `key` and `version`. */
  private async *read(table: Table, part: Part, columns?: readonly string[]): AsyncGenerator<Row[]> {
    const names = columns && ['key', 'version', ...columns];
    const picked = names ? `COLUMNS(lambda name: name IN ('${names.join("', '")}'))` : '*';
    const query = `SELECT to_json(entry)::VARCHAR FROM (SELECT ${picked} FROM ${scan([part])}) AS entry`;
    const connection = await this.using((files) => files.connect());
    try {
      for await (const chunk of await connection.stream(query))
        yield (chunk.getColumnValues(0) as string[]).map((json) => rowFrom(table, JSON.parse(json)));
    } finally {
      connection.closeSync();
    }
  }

  private ownParts(partition: string): Part[] {
    return partsOf(partition).filter(({ writer }) => !this.writer || writer === this.writer);
  }

  /** Only keys and places are grouped, so that a day's text need not fit in memory. */
  private async merge(parts: readonly Part[]): Promise<void> {
    const partition = dirname(parts[0].path);
    const level = Math.max(...parts.map((part) => part.level)) + 1;
    const place = '(file_index::BIGINT << 40) + file_row_number';
    const replaced = `SELECT ${place} FROM ${scan(parts)}
      QUALIFY row_number() OVER (PARTITION BY "key" ORDER BY version DESC) > 1`;
    const newest = `SELECT * FROM ${scan(parts)} WHERE ${place} NOT IN (${replaced})`;
    await this.using((files) => files.copy(newest, newPart(partition, level, this.writer)));
    await syncFolder(partition);
    for (const { path } of parts) await rm(path);
  }

  private rewrite(part: Part, unwanted: string[]): Promise<void> {
    return this.using(async (files) => {
      await files.connection.run('CREATE OR REPLACE TABLE unwanted AS SELECT unnest($1) AS "key"', [
        listValue(unwanted),
      ]);
      await files.copy(`FROM ${scan([part])} WHERE "key" NOT IN (FROM unwanted)`, part.path);
    });
  }

  /** DuckDB tells of a full disk only in words. With its code, it is an outage. */
  private async using<Result>(work: (files: ParquetFiles) => Promise<Result>): Promise<Result> {
    return work(await (this.opened ??= ParquetFiles.open())).catch((error: Error) => {
      const isFull = /No space left on device|quota exceeded/i.test(error.message);
      throw isFull ? Object.assign(new Error(describeError(error)), { code: 'ENOSPC' }) : error;
    });
  }
}
