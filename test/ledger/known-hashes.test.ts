import { openDatabase } from '../../ledger/database.js';
import { KeyFilter } from '../../ledger/key-filter.js';
import { DAY, KnownHashes } from '../../ledger/known-hashes.js';
import { Ledger } from '../../ledger/ledger.js';
import { workspace } from '../support/workspace.js';

const cleanups = [];
afterEach(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

/** A ledger whose hashes are 0 to 99, ten to a day. `uncommitted` are on their way into it. */
async function open(uncommitted = []) {
  const { db } = workspace();
  await (await Ledger.open(db, { columns: {} })).close();
  const database = await openDatabase(db, 'write');
  const connection = await database.connect();
  await connection.run(
    `INSERT INTO message_rows BY NAME SELECT n AS key_hash, epoch_ms(n // 10 * ${DAY}) AS ts FROM range(100) AS t(n)`,
  );
  const known = new KnownHashes(database, 8, () => uncommitted.forEach((hash) => known.add(hash)));
  cleanups.push(database.close, () => known.close());
  const cover = async (days) => {
    while (!(await known.cover(days)));
  };
  const among = (hashes) => known.pick([...hashes.keys()], hashes).map((at) => hashes[at]);
  return { known, cover, among };
}

test('loads the days that are asked for, and clears what only its filter takes for known', async () => {
  const { known, cover, among } = await open();
  await cover([2, 3]);
  expect(among([19, 20, 39, 40])).toEqual([20, 39]);
  await cover([3, 4]);
  expect([among([19, 20, 39, 40]), known.size, known.isComplete]).toEqual([[20, 39, 40], 30, false]);
  // The filter reads no bit this high.
  const twin = 20 + 2 ** 52;
  expect([known.mayHave(twin), among([twin])]).toEqual([true, []]);
  await cover('all');
  expect([among([0, 99, 100]), known.isComplete]).toEqual([[0, 99], true]);
});

test('once full, keeps only the days in use and what is being committed, unless those are most of it', async () => {
  const { known, cover, among } = await open([500]);
  const capacity = jest.replaceProperty(KeyFilter as { CAPACITY: number }, 'CAPACITY', 10);
  cleanups.push(() => capacity.restore());
  await cover([0]);
  await cover([1, 2]);
  await cover([1, 2]);
  expect(among([0, 10, 20, 500])).toEqual([0, 10, 20]);
  await cover([3, 4, 5, 6]);
  await cover([6, 7]);
  expect([among([0, 59, 60, 79, 500]), known.size]).toEqual([[60, 79, 500], 21]);
});
