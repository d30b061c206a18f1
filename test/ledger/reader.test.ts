import { existsSync } from 'node:fs';
import { DuckDBInstance } from '@duckdb/node-api';
import { Ledger, LedgerReader, NoLedgerError, queryLedger } from '../../ledger/index.js';
import { chunks, openDatabase } from '../../ledger/database.js';
import { runQuery } from '../../ledger/query.js';
import { queryRows, workspace } from '../support/workspace.js';

const MANY = 'SELECT range AS n FROM range(100000)';

test("a user's query may read any DuckDB file, and other readers need a ledger", async () => {
  const { db } = workspace();
  await expect(queryRows(db, 'SELECT 1')).rejects.toThrow(/There is no ledger at/);
  (await DuckDBInstance.create(db)).closeSync();
  expect(await queryRows(db, 'SELECT 1 AS n')).toEqual([{ n: 1 }]);
  const reader = new LedgerReader(db);
  await expect(reader.all('SELECT 1').finally(() => reader.close())).rejects.toThrow(NoLedgerError);
});

test('an edit creates the ledger, and a result that is abandoned leaves it unlocked', async () => {
  const { db } = workspace();
  await queryRows(db, `INSERT INTO phrases (name, regex) VALUES ('hype', 'go+')`);
  for await (const page of queryLedger(db, MANY)) {
    expect(page.rows.length).toBeLessThan(100_000);
    break;
  }
  const ledger = await Ledger.open(db, { columns: {} });
  expect(await ledger.query('SELECT name FROM phrases')).toEqual([{ name: 'hype' }]);
  await ledger.close();
});

test('a query goes to the file if the run that was answering it ends', async () => {
  const { db } = workspace();
  const ledger = await Ledger.open(db, { columns: {} });
  await ledger.serve(async () => undefined, console.error);
  const reader = new LedgerReader(db);
  // The run opens a connection of its own for the query, which shows that the query has reached it.
  const { database } = ledger.writer;
  const { connect } = database;
  database.connect = () => (void ledger.close(), connect());
  expect(await reader.all(MANY).finally(() => reader.close())).toHaveLength(100_000);
});

test.each([
  ['query', (database) => runQuery(database, MANY)],
  ['scan', (_, connection) => chunks(connection, MANY)],
])('a %s that is left half read does not keep a closed file open for writing', async (_, start) => {
  const { db } = workspace();
  const database = await openDatabase(db, 'write');
  const connection = await database.connect();
  await connection.run('CREATE TABLE kept AS SELECT 1');
  const pages = start(database, connection);
  await pages.next();
  await pages.return(undefined);
  expect(existsSync(`${db}.wal`)).toBe(true);
  database.close();
  expect(existsSync(`${db}.wal`)).toBe(false);
});
