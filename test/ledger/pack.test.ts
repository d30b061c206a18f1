import { DuckDBInstance } from '@duckdb/node-api';
import fc from 'fast-check';
import { pack } from '../../ledger/pack.js';

let instance, connection;
beforeAll(async () => {
  instance = await DuckDBInstance.create();
  connection = await instance.connect();
});
afterAll(() => {
  connection.closeSync();
  instance.closeSync();
});

async function throughDuckDB(cells, type) {
  const { text, toItems, toValue } = pack(cells, type, cells.length);
  const items = `SELECT unnest(range(${cells.length})), ${toItems('c')} AS item FROM (SELECT $1 AS c)`;
  const result = await connection.runAndReadAll(`SELECT ${toValue('item')} FROM (${items})`, [text]);
  return result.getRowsJS().map(([value]) => (typeof value === 'bigint' ? Number(value) : value));
}

const edges = fc.constantFrom(0, 1, 1e8 - 1, 1e8, 1e8 + 1, 9e15 - 1, Number.MAX_SAFE_INTEGER);
const text = fc.string({ unit: fc.constantFrom('a', '\x1f', '\x1e', '"', '😀'), maxLength: 2 });

test.each([
  ['whole numbers', 'integer', fc.oneof(edges, fc.maxSafeNat())],
  ['any integers', 'integer', fc.option(fc.maxSafeInteger())],
  ['texts', 'string', fc.option(text)],
  ['lists', 'string[]', fc.array(text, { minLength: 1, maxLength: 2 })],
])('a column of %s reaches DuckDB unchanged, be its cells alike or not', (_, type, cell) =>
  fc.assert(
    fc.asyncProperty(fc.array(cell, { minLength: 1, maxLength: 6 }), async (cells) => {
      const alike = cells.map(() => cells[0]);
      for (const column of [cells, alike]) {
        // A batch leaves out a column that has no value.
        if (column.at(-1) !== null) expect(await throughDuckDB(column, type)).toEqual(column);
      }
    }),
    { seed: 1, numRuns: 50 },
  ),
);
