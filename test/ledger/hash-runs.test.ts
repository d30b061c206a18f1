import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { HashRuns } from '../../ledger/hash-runs.js';
import { keyHash } from '../../ledger/key-set.js';
import { workspace } from '../support/workspace.js';

test('finds exactly what was added, whatever the spills and merges', () => {
  const { db } = workspace();
  const hash = fc.oneof(fc.nat(40), fc.integer({ min: 0, max: 2 ** 52 - 1 }));
  const batches = fc.array(fc.array(hash, { maxLength: 700, size: 'max' }), { maxLength: 12, size: 'max' });
  fc.assert(
    fc.property(batches, fc.integer({ min: 1, max: 1500 }), (batches, spillAt) => {
      const runs = new HashRuns(db, spillAt);
      const [asked, added] = [batches.flat().flatMap((one) => [one, one + 1]), new Set<number>()];
      for (const batch of batches) {
        for (const one of batch) {
          runs.add(one);
          added.add(one);
        }
        runs.tidy();
      }
      expect([...runs.among(asked)].sort()).toEqual([...added].sort());
      runs.close();
    }),
    { seed: 1, numRuns: 25 },
  );
});

test('stays exact in the middle of long merges, and leaves no file to be seen', () => {
  const { db } = workspace();
  const runs = new HashRuns(db, 50_000);
  const hashes = Array.from({ length: 450_000 }, (_, at) => keyHash(`k${at}`));
  for (let end = 3000; end <= hashes.length; end += 3000) {
    for (const one of hashes.slice(end - 3000, end)) runs.add(one);
    runs.tidy();
    const places = Array.from({ length: 60 }, (_, at) => (at * 7499 + end) % hashes.length);
    const known = places.filter((at) => at < end).map((at) => hashes[at]);
    expect(runs.among(places.map((at) => hashes[at]))).toEqual(new Set(known));
  }
  expect(runs.hasSpilled).toBe(true);
  expect(readdirSync(dirname(db))).toEqual([]);
  runs.close();
});

test('names the file that it cannot write', () => {
  const runs = new HashRuns(join(workspace().db, 'gone', 'x.keys'), 1);
  runs.add(1);
  expect(() => runs.tidy()).toThrow(/^Cannot write the temporary file .*x\.keys: /);
});
