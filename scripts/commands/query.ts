import { ChatbeamError } from '../../model/errors.js';
import { queryLedger } from '../../ledger/index.js';
import type { Page } from '../../model/page.js';
import { RUN_DEFAULTS } from '../../runners/run-options.js';
import { querySql } from '../../sinks/index.js';
import type { Config } from '../command.js';
import { rowFormatOf, rowsForStdout } from '../output/rows.js';
import { writeSpooled } from '../output/spool.js';

export async function query(config: Config, words: string[]): Promise<void> {
  if (words.length !== 1) {
    throw new ChatbeamError('Give one query, in quotes: chatbeam query "SELECT count(*) FROM messages".');
  }
  const format = rowFormatOf(config.format);
  const [sql] = words;
  const pages = config.from ? queryOutput(config.from, sql) : queryLedger(config.db ?? RUN_DEFAULTS.db, sql);
  await writeSpooled(rowsForStdout(format, pages), process.stdout);
}

async function* queryOutput(url: string, sql: string): AsyncGenerator<Page> {
  yield await querySql(url, sql);
}
