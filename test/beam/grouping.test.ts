import { withName } from '../../beam/sdk.js';
import { defineReduction, groupValues, merge } from '../../beam/grouping.js';
import { collect, elementsOf, runStock, throughStock } from '../support/stock-runner.js';

const EPOCH = 1_735_084_800_123;
const pairs = (...list) => list.map(([key, value]) => ({ key, value }));

test('groupValues keeps keys and values whole', async () => {
  const input = pairs(['a b', EPOCH], ['\ud800', 1], ['a b', 2], ['\ud801', 3], ['', null]);
  expect(await throughStock(input, groupValues())).toEqual(
    pairs(['a b', [EPOCH, 2]], ['\ud800', [1]], ['\ud801', [3]], ['', [null]]),
  );
});

test('a combiner travels by name, so it keeps its variables', async () => {
  const limit = 10;
  const capped = defineReduction('capped', (a: number, b: number) => Math.min(limit, a + b));
  const input = pairs(['a', 0], ['b', 4], ['b', 4], ['b', 4], ['b', 4], ['c', 1], ['c', 2]);
  expect(await throughStock(input, capped())).toEqual(pairs(['a', 0], ['b', 10], ['c', 3]));
  expect(await throughStock([], capped())).toEqual([]);
});

test('two combiners in one graph each use their own function, and cannot share a name', async () => {
  const least = defineReduction('least', Math.min);
  const most = defineReduction('most', Math.max);
  let lows, highs;
  await runStock((root) => {
    const input = elementsOf(root, pairs(['a', EPOCH], ['a', 2], ['a', 5]));
    lows = collect(input.apply(least()));
    highs = collect(input.apply(most()).apply(withName('again', most())));
  });
  expect([lows, highs]).toEqual([pairs(['a', 2]), pairs(['a', EPOCH])]);
  expect(() => defineReduction('most', Math.min)).toThrow('Two combiners are named "most"');
});

test('merge joins collections before a group sees any of them', async () => {
  let groups, alone;
  await runStock((root) => {
    const parts = [pairs(['a', 1]), [], pairs(['a', 2], ['b', 3])].map((part) => elementsOf(root, part));
    groups = collect(merge('all', parts).apply(groupValues()));
    alone = collect(merge('one', [parts[0]]));
  });
  expect(groups.map(({ key, value }) => `${key} ${value.toSorted()}`).sort()).toEqual(['a 1,2', 'b 3']);
  expect(alone).toEqual(pairs(['a', 1]));
});
