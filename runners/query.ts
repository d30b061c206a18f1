import { existsSync } from 'node:fs';
import { ChatbeamError } from '../model/errors.js';
import { schemeOf, withoutSecrets } from '../model/urls.js';
import { openDatabase, storePath, whenUnlocked } from '../sinks/duckdb/database.js';
import { runQuery, type Page } from '../sinks/duckdb/query.js';
import { readSettings } from '../sinks/duckdb/schema.js';
import { askHolder, HolderGoneError } from './control/client.js';

export type { Page };

/** Queries a DuckDB store: through the run that holds it, or else directly. */
export async function* queryStore(db: string, sql: string): AsyncGenerator<Page> {
  if (!existsSync(db)) {
    throw new ChatbeamError(
      `There is no store at ${db}. Make one with \`chatbeam run\`, or name yours with --db.`,
    );
  }
  const ask = (): Promise<AsyncIterable<Page>> =>
    whenUnlocked(
      async () => (await askHolder<Page>(storePath(db), { command: 'query', sql })) ?? readFile(db, sql),
    );
  let hasAnswered = false;
  try {
    for await (const page of await ask()) {
      hasAnswered = true;
      yield page;
    }
  } catch (error) {
    if (hasAnswered || !(error instanceof HolderGoneError)) throw error;
    yield* await ask();
  }
}

async function readFile(db: string, sql: string): Promise<AsyncIterable<Page>> {
  const database = await openDatabase(db, 'read');
  return (async function* () {
    try {
      await readSettings(await database.connect(), db);
      yield* runQuery(database, sql);
    } finally {
      database.close();
    }
  })();
}

/** Queries an output that speaks SQL. */
export async function* queryOutput(url: string, sql: string): AsyncGenerator<Page> {
  if (schemeOf(url) !== 'bigquery') {
    throw new ChatbeamError(
      `Cannot query "${withoutSecrets(url)}". Use --from bigquery:PROJECT.DATASET, or --db FILE.`,
    );
  }
  yield await (await import('../clients/bigquery.js')).queryBigQuery(url, sql);
}
