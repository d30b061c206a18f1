// Each case is a small file of a kind that people save, with a query and its right rows, read with no flags.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { messageKey } from '../../../model/message.js';
import { toJsonRow, toRow } from '../../../model/rows.js';
import { MESSAGES } from '../../../model/tables.js';
import { createEmoteCatalogue, findEmotes } from '../../../transforms/emotes/index.js';
import { expectToSurviveQueue, read } from '../files/harness.js';

const CASES = join(__dirname, '../../fixtures/cases');
const TYPES = {
  string: 'VARCHAR',
  integer: 'BIGINT',
  float: 'DOUBLE',
  boolean: 'BOOLEAN',
  timestamp: 'TIMESTAMP',
  'string[]': 'VARCHAR[]',
};
const SHAPE = JSON.stringify([
  Object.fromEntries(MESSAGES.columns.map(({ name, type }) => [name, TYPES[type]])),
]);

let instance, connection;
beforeAll(async () => (connection = await (instance = await DuckDBInstance.create()).connect()));
afterAll(() => [connection.closeSync(), instance.closeSync()]);

/** Runs a query over messages as they would be stored, which is much quicker than a run for each case. */
async function query(sql, items) {
  const catalogue = createEmoteCatalogue();
  const distinct = new Map(
    items
      .filter((item) => 'id' in item)
      .reverse()
      .map((one) => [messageKey(one), one]),
  );
  const rows = [...distinct.values()].map((one) =>
    toJsonRow(MESSAGES, toRow(MESSAGES, { ...one, emotes: findEmotes(one, catalogue) }, 1)),
  );
  const messages = `SELECT unnest(from_json($1, '${SHAPE}'), max_depth := 2)`;
  return (
    await connection.runAndReadAll(`WITH messages AS (${messages}) ${sql}`, [JSON.stringify(rows)])
  ).getRowObjectsJson();
}

test.each(JSON.parse(readFileSync(join(CASES, 'cases.json'), 'utf8')))('$file', async (one) => {
  const { file, sql, expected, orMessage } = one as Record<string, string>;
  const result = await read(join(CASES, file));
  if (orMessage && result.failures.length > 0) {
    expect(result).toMatchObject({ items: [], failures: [expect.stringContaining(orMessage)] });
    return;
  }
  expect(result.failures).toEqual([]);
  expect(await query(sql, result.items)).toEqual(expected);
  expectToSurviveQueue(result);
});
