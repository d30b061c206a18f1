import { ChatbeamError } from '../../model/errors.js';
import { queryLedger } from '../../ledger/index.js';
import { defaultOf } from '../../model/options.js';
import type { Page } from '../../model/page.js';
import { RUN_DEFAULTS } from '../../runners/run-options.js';
import { querySql } from '../../sinks/index.js';
import { COMMANDS, type Config } from '../command.js';
import { rowsForStdout } from '../output/rows.js';
import { writeSpooled } from '../output/spool.js';

export async function query(config: Config, words: string[]): Promise<void> {
  if (words.length !== 1) {
    throw new ChatbeamError('Give one query, in quotes: chatbeam query "SELECT count(*) FROM messages".');
  }
  const { format = defaultOf(COMMANDS.query.options.format) } = config;
  if (format === 'edl' || format === 'chapters') {
    throw new ChatbeamError(`--format ${format} is for highlights. Use table, csv or json.`);
  }
  const [sql] = words;
  const pages = config.from ? queryOutput(config.from, sql) : queryLedger(config.db ?? RUN_DEFAULTS.db, sql);
  await writeSpooled(rowsForStdout(format, pages), process.stdout);
}

async function* queryOutput(url: string, sql: string): AsyncGenerator<Page> {
  yield await querySql(url, sql);
}
