import { existsSync } from 'node:fs';
import { ChatbeamError } from '../../model/errors.js';
import type { Page } from '../../model/page.js';
import { DEFAULT_WINDOW_SECONDS } from '../../model/tables.js';
import { askHolder, HolderGoneError } from '../../runners/control/client.js';
import { queryStore } from '../../runners/query.js';
import { IN_MEMORY, noStoreError, storePath, whenUnlocked, withConnection } from '../../ledger/database.js';
import { DUCKDB, literal } from '../../ledger/dialect.js';
import { runQuery } from '../../ledger/query.js';
import { readSettings } from '../../ledger/schema.js';
import { NoStoreError, type Backend, type StoreDialect } from './backend.js';
import { SharedReader } from './shared-reader.js';
import { sql } from './sql.js';

const dialect: StoreDialect = {
  ...DUCKDB,
  text: literal,
  time: (utc) => `TIMESTAMP '${utc}'`,
  listHas: (list, item) => sql`list_contains(${list}, ${item})`,
  listLength: (list) => sql`len(${list})`,
  lower: (text) => sql`lower(${text})`,
  textHas: (text, part) => sql`contains(lower(${text}), lower(${part}))`,
  epochMs: (timestamp) => sql`epoch_ms(${timestamp})`,
  divide: (dividend, divisor) => sql`((${dividend}) // ${divisor})`,
};

async function collect(pages: AsyncIterable<Page>): Promise<Page> {
  const all: Page[] = [];
  for await (const page of pages) all.push(page);
  return { columns: all[0].columns, rows: all.flatMap(({ rows }) => rows) };
}

/** Reads through the run that holds the file, or else from the file itself. */
export function openDuckDb(db: string): Backend {
  if (db === IN_MEMORY) {
    throw new ChatbeamError('A store in memory cannot be read from outside its run. Name a file with --db.');
  }
  const missing = (): NoStoreError => new NoStoreError(noStoreError(db).message);
  // The check takes as long as opening the file, which every page does.
  let isChecked = false;
  const reader = new SharedReader(db, async (database) => {
    isChecked ||= (await withConnection(database, (connection) => readSettings(connection, db))).size > 0;
    if (!isChecked) throw missing();
  });
  const attempt = (statement: string): Promise<Page> =>
    whenUnlocked(async () => {
      if (!existsSync(db)) {
        isChecked = false;
        throw missing();
      }
      const answer = await askHolder<Page>(storePath(db), { command: 'query', sql: statement });
      return answer ? collect(answer) : reader.use((database) => collect(runQuery(database, statement)));
    });
  const read = (statement: string): Promise<Page> =>
    attempt(statement).catch((error: unknown) => {
      if (error instanceof HolderGoneError) return attempt(statement);
      throw error;
    });
  return {
    kind: 'duckdb',
    name: db,
    dialect,
    read,
    edit: (statement) =>
      reader.without(async () => Number((await collect(queryStore(db, statement))).rows[0][0])),
    async windowSeconds() {
      const { rows } = await read(`SELECT value FROM ledger_settings WHERE name = 'window_seconds'`);
      return Number(rows[0]?.[0] ?? DEFAULT_WINDOW_SECONDS);
    },
    close: () => reader.without(() => Promise.resolve()),
  };
}
