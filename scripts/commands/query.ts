import { ChatbeamError } from '../../model/errors.js';
import { queryLedger } from '../../ledger/index.js';
import type { Page } from '../../model/page.js';
import { RUN_DEFAULTS } from '../../runners/run-options.js';
import { querySql } from '../../sinks/index.js';
import type { Config } from '../command.js';
import { checkOutputFile, streamToFile } from '../output/file.js';
import { parquetBytes } from '../output/parquet.js';
import { ROW_FORMATS, rowFormatOf, rowsForStdout } from '../output/rows.js';
import { writeSpooled } from '../output/spool.js';

/** Without --format, the output file's extension chooses among these. */
const FILE_FORMATS = ['csv', 'json', 'parquet'] as const;

export async function query(config: Config, words: string[]): Promise<void> {
  if (words.length !== 1) {
    throw new ChatbeamError('Give one query, in quotes: chatbeam query "SELECT count(*) FROM messages".');
  }
  const { db = RUN_DEFAULTS.db, from, outputFile } = config;
  const asked = config.format ?? FILE_FORMATS.find((name) => outputFile?.toLowerCase().endsWith(`.${name}`));
  const format = asked === 'parquet' ? asked : rowFormatOf(asked, config.raw);
  if (format === 'parquet' && outputFile === undefined && process.stdout.isTTY) {
    throw new ChatbeamError('Parquet is not text. Name a file with --output-file, or redirect the output.');
  }
  checkOutputFile(outputFile, db);
  const [sql] = words;
  const pages = from ? queryOutput(from, sql) : queryLedger(db, sql);
  const bytes = format === 'parquet';
  if (outputFile !== undefined)
    await streamToFile(bytes ? parquetBytes(pages) : ROW_FORMATS[format](pages), outputFile);
  else await writeSpooled(bytes ? parquetBytes(pages) : rowsForStdout(format, pages), process.stdout);
}

async function* queryOutput(url: string, sql: string): AsyncGenerator<Page> {
  yield await querySql(url, sql);
}
