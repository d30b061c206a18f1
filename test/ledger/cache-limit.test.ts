import { limitCache } from '../../ledger/cache-limit.js';
import { Ledger } from '../../ledger/ledger.js';
import { eventually, workspace } from '../support/workspace.js';

let ledger;
beforeAll(async () => void (ledger = await Ledger.open(workspace().db, { columns: {} })));
afterAll(() => ledger.close());

const one = async (sql) => (await ledger.writer.read(sql))[0][0];
const megabytes = async () => Number(await one('SELECT sum(memory_usage_bytes) FROM duckdb_memory()')) / 1e6;

test('a live run lets go of the blocks that it wrote, and keeps its limit', async () => {
  const limit = await one(`SELECT current_setting('memory_limit')`);
  await ledger.writer.read('CREATE TABLE noise AS SELECT hash(range) AS n FROM range(13000000); CHECKPOINT');
  await ledger.writer.read('SELECT bit_xor(n) FROM noise');
  expect(await megabytes()).toBeGreaterThan(100);

  const stop = await limitCache(ledger.writer, 10);
  await eventually(async () => expect(await megabytes()).toBeLessThanOrEqual(48));
  await stop();
  expect(await one(`SELECT current_setting('memory_limit')`)).toBe(limit);
});

test.each([
  `SET memory_limit = '1MB'`,
  `pragma max_memory='1MB'`,
  'RESET wal_autocheckpoint',
  'SET threads = 9',
])('a query cannot %s', (sql) => expect(ledger.query(sql)).rejects.toThrow(/cannot change/i));
