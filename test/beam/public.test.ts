import fc from 'fast-check';
import { countDistinct, defineCombiner, distinct, top } from '../../beam/combiners.js';
import * as beam from '../../beam/index.js';
import { NamingPipeline } from '../../beam/pipeline.js';
import { Root } from '../../beam/sdk.js';
import { collect, elementsOf, runStock, throughStock } from '../support/stock-runner.js';

const { combiners, coGroupBy, countPerElement, filter, groupBy, groupGlobally, P, windowings } = beam;

const USES = [
  { user: 'mira', emote: 'Kappa', n: 2 },
  { user: 'mira', emote: 'LUL', n: 5 },
  { user: 'ivo', emote: 'Kappa', n: 5 },
  { user: null, emote: 'Kappa', n: 1 },
];

test('groupings combine fields, whole elements and what a function gives', async () => {
  const grouping = groupBy('emote')
    .combining('n', combiners.sum, 'total')
    .combining('user', distinct(), 'users')
    .combining('user', countDistinct(), 'chatters')
    .combining((use) => -use.n, top(2), 'least')
    .combining('*', top(1, 'n'), 'best');
  expect(await throughStock(USES, grouping)).toEqual([
    { emote: 'Kappa', total: 8, users: ['ivo', 'mira'], chatters: 2, least: [-1, -2], best: [USES[2]] },
    { emote: 'LUL', total: 5, users: ['mira'], chatters: 1, least: [-5], best: [USES[1]] },
  ]);
  expect(await throughStock([3, 1], groupGlobally())).toEqual([[3, 1]]);
  expect(await throughStock(['a', 'b', 'a'], countPerElement())).toEqual([
    { element: 'a', count: 2 },
    { element: 'b', count: 1 },
  ]);
});

test('collections are filtered and joined', async () => {
  let joined;
  await runStock((root) => {
    const uses = elementsOf(root, USES).apply(filter((use) => use.n === 5));
    const teams = elementsOf(root, [{ user: 'ivo', team: 'otters' }]);
    joined = collect(P({ uses, teams }).apply(coGroupBy('user')));
  });
  expect(joined.toSorted((a, b) => a.key.localeCompare(b.key))).toEqual([
    { key: 'ivo', values: { uses: [USES[2]], teams: [{ user: 'ivo', team: 'otters' }] } },
    { key: 'mira', values: { uses: [USES[1]], teams: [] } },
  ]);
});

test('a defined combiner keeps the variables around it, and a faulty one is refused', async () => {
  const separator = '+';
  const definition = {
    name: 'joined',
    createAccumulator: () => [],
    addInput: (all, word) => [...all, word],
    mergeAccumulators: (lists) => lists.flat(),
    extractOutput: (all) => all.sort().join(separator),
  };
  const joined = groupGlobally().combining('*', defineCombiner(definition), 'words');
  expect(await throughStock(['b', 'a'], joined)).toEqual([{ words: 'a+b' }]);
  expect(() => defineCombiner(definition)).toThrow('Two combiners are named "joined"');
  expect(() => defineCombiner({ ...definition, name: 'x', addInput: 1 })).toThrow(
    'needs a function `addInput`',
  );
  expect(() => top(0)).toThrow('Use a whole number from 1');
});

test('top keeps the same values, ties included, however they are ordered and split', () => {
  const values = fc.array(fc.record({ n: fc.option(fc.nat(3)), id: fc.nat(9) }), { maxLength: 20 });
  const property = fc.property(values, fc.nat(20), (all, cut) => {
    const best = top(4, 'n');
    const fold = (part) => part.reduce((kept, value) => best.addInput(kept, value), best.createAccumulator());
    const backwards = all.toReversed();
    const merged = best.mergeAccumulators([fold(backwards.slice(0, cut)), fold(backwards.slice(cut))]);
    const sorted = all.filter(({ n }) => n !== null).sort((a, b) => b.n - a.n || a.id - b.id);
    expect(merged).toEqual(sorted.slice(0, 4));
  });
  fc.assert(property, { seed: 1 });
});

test.each([
  ['size', () => windowings.fixedWindows(0.5)],
  ['period', () => windowings.slidingWindows(60, 0)],
  ['gap', () => windowings.sessions(-1)],
  ['offset', () => windowings.fixedWindows(60, NaN)],
])("a window's %s must be whole seconds", (what, make) => {
  expect(make).toThrow(`A window's ${what} cannot be`);
});

test('no transform needs a name: a repeated one is numbered, and a long function is cut short', () => {
  const pipeline = new NamingPipeline();
  const uses = new Root(pipeline).apply(beam.create(USES));
  uses.apply(groupBy('user'));
  uses.apply(groupBy('user'));
  uses.map((use) => `${use.user} used ${use.emote} no fewer than ${use.n} times, which is rather a lot`);
  const { rootTransformIds, components } = pipeline.getProto();
  expect(rootTransformIds.map((id) => components.transforms[id].uniqueName)).toEqual([
    'create',
    'groupBy(user)',
    'groupBy(user) 2',
    expect.stringMatching(/^map\(.{56}\.\.\.\)$/),
  ]);
});
