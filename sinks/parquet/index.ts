import { mkdir } from 'node:fs/promises';
import { asSearch, erasureTargets } from '../../model/erasure.js';
import { Serial } from '../../model/serial.js';
import { timeOf } from '../../model/tables.js';
import { newestOfEachKey } from '../batches.js';
import { folderOf, folderReadBack, prepareTables, rethrow, storedLayout } from '../folders.js';
import type { ReadBack } from '../read-back.js';
import type { Sink, SinkContext } from '../sink.js';
import { Dataset } from './dataset.js';

/**
 * Keeps each view as a folder of Parquet files, such as `messages/day=2026-01-05/`. Each write adds a file to
 * the days that it touches, and closing merges each day into one file with the highest version of each key.
 */
export function createParquetSink(url: string, { writer }: SinkContext): Sink {
  const folder = folderOf(url);
  const name = `parquet:${folder}`;
  const dataset = new Dataset(folder, writer);
  const calls = new Serial();
  let isOpen = false;
  const call = (work: () => Promise<void>): Promise<void> =>
    calls.run(work).catch((error: unknown) => rethrow(folder, error));
  return {
    name,
    open: (layout) =>
      call(async () => {
        await mkdir(folder, { recursive: true });
        await prepareTables(name, layout);
        isOpen = true;
      }),
    write: (table, rows) => call(() => dataset.add(table, newestOfEachKey(rows))),
    erase: (erasure) =>
      call(async () => {
        for (const target of erasureTargets(storedLayout(folder).tables, erasure))
          await dataset.remove(target.table, asSearch(target));
      }),
    close: () =>
      call(async () => {
        try {
          if (isOpen) for (const table of storedLayout(folder).tables) await dataset.compact(table);
        } finally {
          isOpen = false;
          await dataset.close();
        }
      }),
  };
}

export function parquetReadBack(url: string): ReadBack {
  const folder = folderOf(url);
  const dataset = new Dataset(folder);
  return folderReadBack(`parquet:${folder}`, {
    async *rows(table, period) {
      for await (const page of dataset.rows(table, period))
        yield page.filter((row) => timeOf(table, row) >= period.from && timeOf(table, row) < period.to);
    },
    remove(table, keys) {
      const unwanted = new Set<unknown>(keys);
      return dataset.remove(table, { columns: [], matches: ({ key }) => unwanted.has(key) });
    },
    close: () => dataset.close(),
  });
}
