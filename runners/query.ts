import { existsSync } from 'node:fs';
import { querySql } from '../clients/sql.js';

import type { Page } from '../model/page.js';
import { noStoreError, openDatabase, storePath, whenUnlocked } from '../ledger/database.js';
import { Ledger } from '../ledger/ledger.js';
import { isRuleEdit, runQuery } from '../ledger/query.js';
import { readSettings } from '../ledger/schema.js';
import { askHolder, HolderGoneError } from './control/client.js';

/** Queries a DuckDB store: through the run that holds it, or else directly. */
export async function* queryStore(db: string, sql: string): AsyncGenerator<Page> {
  if (!existsSync(db) && !isRuleEdit(sql)) throw noStoreError(db);
  const ask = (): Promise<AsyncIterable<Page>> =>
    whenUnlocked(
      async () => (await askHolder<Page>(storePath(db), { command: 'query', sql })) ?? openAndAsk(db, sql),
    );
  let hasAnswered = false;
  try {
    for await (const page of await ask()) {
      hasAnswered = true;
      yield page;
    }
  } catch (error) {
    // An edit may have been made, and must not be made twice.
    if (hasAnswered || isRuleEdit(sql) || !(error instanceof HolderGoneError)) throw error;
    yield* await ask();
  }
}

async function openAndAsk(db: string, sql: string): Promise<AsyncIterable<Page>> {
  const ledger = isRuleEdit(sql) ? await Ledger.open(db, { columns: {} }) : undefined;
  const database = ledger?.database ?? (await openDatabase(db, 'read'));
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
  yield await querySql(url, sql);
}
