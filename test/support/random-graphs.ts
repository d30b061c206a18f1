// Random graphs of windows, groupings and joins, each with a plain model of what Beam's batch semantics give.
import { coGroupBy, combiners, create, filter, flatten, groupBy, groupGlobally } from '../../beam/index.js';
import { iterableSideInput, P, windowings, windowInto } from '../../beam/index.js';
import { countDistinct, top } from '../../beam/combiners.js';
import { defineStep } from '../../beam/step.js';

// Every collection has elements { k, g, n }. The model has one item { value, time, window } for each element and
// window, where a window is [start, end], or null if it is the global one.

const sum = (values) => values.reduce((total, { n }) => total + n, 0);
const mapValues = (change) => (items) => items.map((item) => ({ ...item, value: change(item.value) }));

function windowing(name, windowFn, assign) {
  return {
    name,
    windows: name,
    fits: ({ hasTime }) => hasTime || name === 'global',
    apply: (input) => input.apply(windowInto(windowFn)),
    model: (items) => items.flatMap((item) => assign(item.time).map((window) => ({ ...item, window }))),
  };
}

const aligned = (time, period) => time - (time % period);

const WINDOWS = [
  windowing('fixed', windowings.fixedWindows(60), (time) => [
    [aligned(time, 60_000), aligned(time, 60_000) + 60_000],
  ]),
  windowing('sliding', windowings.slidingWindows(90, 30), (time) =>
    [0, 1, 2].map((back) => aligned(time, 30_000) - back * 30_000).map((start) => [start, start + 90_000]),
  ),
  windowing('sessions', windowings.sessions(20), (time) => [[time, time + 20_000]]),
  windowing('sessions', windowings.sessions(45), (time) => [[time, time + 45_000]]),
  windowing('global', windowings.globalWindows(), () => [null]),
];

/** Groups by key and window, and makes values from each group's. */
function grouped(items, keyOf, { windows }, finish) {
  const groups = [];
  for (const item of items) {
    const key = keyOf(item.value);
    const joins = ({ window }) =>
      windows === 'sessions'
        ? window[0] < item.window[1] && item.window[0] < window[1]
        : String(window) === String(item.window);
    const group = { key, window: item.window, values: [item.value] };
    for (const other of groups.filter((one) => one.key === key && joins(one))) {
      groups.splice(groups.indexOf(other), 1);
      group.values.push(...other.values);
      group.window &&= [
        Math.min(group.window[0], other.window[0]),
        Math.max(group.window[1], other.window[1]),
      ];
    }
    groups.push(group);
  }
  return groups.flatMap(({ key, window, values }) =>
    [finish(key, values)].flat().map((value) => ({ value, window, time: window && window[1] - 1 })),
  );
}

/** Each gives at most one element for each `k` and window. */
const GROUPINGS = [
  {
    name: 'sum',
    apply: (input) =>
      input.apply(groupBy('k').combining('n', combiners.sum, 'n').combining('g', combiners.max, 'g')),
    finish: (k, values) => ({
      k,
      g: values
        .map(({ g }) => g)
        .sort()
        .at(-1),
      n: sum(values),
    }),
  },
  {
    name: 'distinct',
    apply: (input) =>
      input
        .apply(groupBy('k').combining('n', countDistinct(), 'n'))
        .map(({ k, n }) => ({ k, g: `g${n % 2}`, n })),
    finish: (k, values) => ((n) => ({ k, g: `g${n % 2}`, n }))(new Set(values.map(({ n }) => n)).size),
  },
  {
    name: 'list',
    apply: (input) =>
      input.apply(groupBy('k')).map(({ key, value }) => {
        const n = [...value].reduce((total, one) => total + one.n + 1, 0);
        return { k: key, g: `g${n % 3}`, n };
      }),
    finish: (k, values) => ((n) => ({ k, g: `g${n % 3}`, n }))(sum(values) + values.length),
  },
  {
    name: 'top',
    keyOf: () => null,
    apply: (input) =>
      input
        .apply(groupGlobally().combining('n', top(2), 'best'))
        .flatMap(({ best }) => [...new Set(best)].map((n) => ({ k: `k${n}`, g: 'g0', n }))),
    finish: (_, values) =>
      [
        ...new Set(
          values
            .map(({ n }) => n)
            .sort((a, b) => b - a)
            .slice(0, 2),
        ),
      ].map((n) => ({ k: `k${n}`, g: 'g0', n })),
  },
].map(({ keyOf = ({ k }) => k, finish, ...piece }) => ({
  ...piece,
  groups: true,
  model: (items, shape) => grouped(items, keyOf, shape, finish),
}));

/** A lookup table that is edited between runs. */
const lookup = (run) => [0, 1, 2].map((at) => ({ k: `k${at + run}`, g: 'g1', n: 10 * at + run }));

const COGROUP = {
  name: 'coGroup',
  groups: true,
  fits: ({ windows }) => windows === 'global',
  apply: (input, run) =>
    P({ left: input, right: input.root().apply(create(lookup(run))) })
      .apply(coGroupBy('k'))
      .map(({ key, values }) => ({
        k: key,
        g: 'g0',
        n: values.left.length * 100 + (values.right[0]?.n ?? 0),
      })),
  model: (items, shape, run) =>
    grouped(
      [...items, ...lookup(run).map((value) => ({ value: { ...value, isRight: true }, window: null }))],
      ({ k }) => k,
      shape,
      (k, values) => {
        const right = values.filter(({ isRight }) => isRight);
        return { k, g: 'g0', n: (values.length - right.length) * 100 + sum(right) };
      },
    ),
};

/** These keep each `k`. */
const REFINEMENTS = [
  {
    name: 'filter',
    apply: (input) => input.apply(filter(({ n }) => n % 3 !== 0)),
    model: (items) => items.filter(({ value }) => value.n % 3 !== 0),
  },
  {
    name: 'side input',
    // Only panes are joined again when a side input changes.
    apply: (input, run, { isGrouped }) =>
      input.map(
        (one, { side }) => ({ ...one, n: one.n + ([...side.lookup()].find(({ k }) => k === one.k)?.n ?? 0) }),
        { side: iterableSideInput(input.root().apply(create(lookup(isGrouped ? run : 0)))) },
      ),
    model: (items, { isGrouped }, run) =>
      mapValues((one) => ({
        ...one,
        n: one.n + sum(lookup(isGrouped ? run : 0).filter(({ k }) => k === one.k)),
      }))(items),
  },
];

const REKEYINGS = [
  {
    name: 'swap',
    apply: (input) => input.map(({ k, g, n }) => ({ k: g, g: k, n })),
    model: mapValues(({ k, g, n }) => ({ k: g, g: k, n })),
  },
  {
    name: 'flatten',
    apply: (input) => P([input, input.map(({ g, n }) => ({ k: `k${n % 4}`, g, n: 1 }))]).apply(flatten()),
    model: (items) => [...items, ...mapValues(({ g, n }) => ({ k: `k${n % 4}`, g, n: 1 }))(items)],
  },
];

const numbering = defineStep({
  name: 'numbering',
  keyedState: { key: ({ k }) => k, initial: () => 0, expireAfter: 'never' },
  process: ({ k }, _, { keyedState }) => ({ k, g: 'g0', n: ++keyedState.value }),
});

/** Which element gets which number depends on their order, so no windows may follow it. */
const STATEFUL = {
  name: 'stateful step',
  dropsTime: true,
  apply: (input) => input.map((one) => ({ ...one, ts: 1 })).apply(numbering()),
  model: (items) =>
    items.map(({ value: { k } }, at) => ({
      value: { k, g: 'g0', n: items.slice(0, at + 1).filter(({ value }) => value.k === k).length },
      window: null,
    })),
};

/** One to three rounds of windows, maps and a grouping. The result has at most one element for each `k` and window. */
export function randomChain(random) {
  const pieces = [];
  let shape = { windows: 'global', hasTime: true, isGrouped: false };
  const add = (choices, chance = 1) => {
    const fitting = choices.filter(({ fits }) => fits?.(shape) ?? true);
    if (random() >= chance) return;
    const piece = fitting[Math.floor(random() * fitting.length)];
    pieces.push({ ...piece, shape });
    if (piece.windows) shape = { ...shape, windows: piece.windows };
    if (piece.dropsTime) shape = { ...shape, hasTime: false };
    if (piece.groups) shape = { ...shape, isGrouped: true, hasTime: shape.windows !== 'global' };
  };
  add([STATEFUL], 0.15);
  for (let rounds = 1 + Math.floor(random() * 3); rounds > 0; rounds--) {
    add([...REKEYINGS, ...REFINEMENTS], 0.6);
    add(WINDOWS, 0.7);
    add([...GROUPINGS, COGROUP]);
    add(REFINEMENTS, 0.4);
  }
  return {
    pieces,
    isWindowed: shape.windows !== 'global',
    /** What the chain gives for some items, in the run with this number. */
    model: (items, run) => pieces.reduce((input, piece) => piece.model(input, piece.shape, run), items),
  };
}
