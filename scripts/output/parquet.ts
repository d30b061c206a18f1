import { createReadStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ParquetFiles } from '../../clients/parquet.js';
import { ChatbeamError, describeError } from '../../model/errors.js';
import type { Page } from '../../model/page.js';

/** A query's result as the bytes of a Parquet file, whose columns have the query's types. */
export async function* parquetBytes(pages: AsyncGenerator<Page>): AsyncGenerator<Buffer> {
  const first = (await pages.next()).value as Page;
  const columns = first.columns.map((name, at) => ({ name, type: first.types?.[at] ?? 'VARCHAR' }));
  async function* rows(): AsyncGenerator<unknown[][]> {
    yield first.rows;
    for await (const page of pages) yield page.rows;
  }
  const folder = await mkdtemp(join(tmpdir(), 'chatbeam-'));
  const files = await ParquetFiles.open();
  try {
    const path = join(folder, 'result.parquet');
    await files.write(path, columns, rows()).catch((cause: unknown) => {
      if (cause instanceof ChatbeamError) throw cause;
      throw new ChatbeamError(`Cannot write the result as Parquet: ${describeError(cause)}`, { cause });
    });
    yield* createReadStream(path);
  } finally {
    files.close();
    await pages.return(undefined);
    await rm(folder, { recursive: true });
  }
}
