import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { defineStep } from '../../beam/step.js';
import { HANG } from '../../beam/step-watchdog.js';
import { Worker } from '../../beam/worker/worker.js';
import { withName } from '../../beam/sdk.js';
import { deadLetters } from '../../beam/dead-letters.js';
import { column } from '../../model/columns.js';
import { toCell } from '../../model/rows.js';
import { dedup } from '../../transforms/dedup.js';
import { startFakeRunner } from '../support/fake-fn-runner.js';
import { collect, elementsOf, message, runStock, throughStock } from '../support/stock-runner.js';
import { eventually, record, workspace } from '../support/workspace.js';

/** Each way to write a step, from the function that handles one element. */
const STYLES = Object.entries({
  sync: (handle) => ({ process: handle }),
  async: (handle) => ({ process: async (one) => handle(await one) }),
  list: (handle) => ({ process: (one) => [handle(one)] }),
  batched: (handle) => ({ processBatch: (batch) => batch.map(handle) }),
  'batched promises': (handle) => ({ processBatch: (batch) => batch.map(async (one) => handle(one)) }),
  generator: (handle) => ({
    async *process(one) {
      yield handle(one);
    },
  }),
});

function changeThenThrow(one) {
  one.text += '!';
  one.hashtags.push('added');
  one.extra.notes[0].seen = true;
  if (one.id === 'bad') throw new Error('no');
  return one;
}
const nested = (id) => ({ ...message('hi', { id, hashtags: ['a'] }), extra: { notes: [{ seen: false }] } });

async function run(elements, transform) {
  let outputs, letters;
  await runStock((root) => {
    const result = elementsOf(root, elements).apply(transform);
    letters = collect(deadLetters(root));
    outputs = collect(result);
  });
  return { outputs, letters };
}

describe.each(STYLES)('a %s step', (style, functions) => {
  test('that changes its input and throws leaves the original in the dead letter, and changes others once', async () => {
    const step = defineStep({ name: `changes ${style}`, ...functions(changeThenThrow) });
    const { outputs, letters } = await run([nested('good'), nested('bad')], step());
    expect(outputs).toMatchObject([{ id: 'good', text: 'hi!', hashtags: ['a', 'added'] }]);
    expect(letters.map(({ payload }) => JSON.parse(payload))).toEqual([nested('bad')]);
  });

  test('that emits a value out of range is named in the dead letter', async () => {
    const handle = (one) => ({ ...one, text: 'changed', sentiment: one.id === 'bad' ? 1e308 : -1 });
    const step = defineStep({ name: `range ${style}`, ...functions(handle) });
    const { outputs, letters } = await run([nested('bad'), nested('good')], step());
    expect(outputs).toMatchObject([{ id: 'good', sentiment: -1 }]);
    expect(letters).toMatchObject([
      { stage: `range ${style}`, detail: 'sentiment must be from -1 to 1, not 1e+308' },
    ]);
    expect(JSON.parse(letters[0].payload)).toEqual(nested('bad'));
  });
});

test("a portable runner's worker keeps the original too, and checks the step's own columns", async () => {
  const step = defineStep({
    name: 'on a worker',
    columns: { size: 'integer' },
    process: (one) => ({ ...changeThenThrow(one), size: 1.5 }),
  });
  const runner = await startFakeRunner(
    withName('letters', (input) => (input.apply(step()), deadLetters(input.root()))),
  );
  const worker = new Worker('worker', runner.address, { warn() {}, counted() {}, failed() {} });
  try {
    const inputs = [nested('bad'), nested('odd')];
    const { outputs } = await runner.runBundle(inputs);
    expect(outputs.map(({ stage, detail, payload }) => [stage, detail, JSON.parse(payload)])).toEqual([
      ['on a worker', 'no', inputs[0]],
      ['on a worker', 'size must be of type integer, not 1.5', inputs[1]],
    ]);
  } finally {
    await worker.stop();
    runner.stop();
  }
});

test('every value that a store cannot hold is a dead letter of its step, and the run goes on', async () => {
  const bad = [
    ...[1e308, -1.01, NaN, '1'].map((sentiment) => ({ sentiment })),
    ...[-1, 1e300, new Date(NaN), { getTime: 1 }].map((ts) => ({ ts })),
    ...[['a', 1], 'a', new Array(2)].map((emotes) => ({ emotes })),
    ...[{ kind: 'weird' }, { kind: null }, { sentimentLabel: 'glad' }, { bits: -1 }, { followers: 2 ** 60 }],
    ...[{ id: 7 }, { id: '' }, { text: undefined }, { topicScores: ['pos no-number film'] }],
    ...[{ own: Infinity }, { earlier: 2n ** 70n }],
  ];
  const first = defineStep({ name: 'first', columns: { earlier: 'integer' }, process: (one) => one });
  const spoil = defineStep({
    name: 'spoil',
    columns: { own: 'float' },
    process: (one) => ({ ...one, own: 1e308, ...bad[one.id] }),
  });
  const store = workspace();
  const summary = await store.run([...bad.map((_, id) => record(id)), record('good')], (messages) =>
    messages.apply(first()).apply(spoil()),
  );
  expect(summary).toMatchObject({ stored: 1, rejectedByReason: { 'does not fit the table': bad.length } });
  expect(
    await store.table(
      `SELECT stage, split_part(detail, ' ', 1) FROM dead_letters ORDER BY (payload->>'id')::INT`,
    ),
  ).toEqual(bad.map((fields) => ['spoil', Object.keys(fields)[0]]));
});

test('a step may add to a list that is empty, and no other list gets the item', async () => {
  const tags = defineStep({ name: 'tags', process: (one) => (one.hashtags.push(one.id), one) });
  const { outputs } = await run([message('hi', { id: 'a' }), message('hi', { id: 'b' })], tags());
  expect(outputs).toMatchObject([
    { hashtags: ['a'], mentions: [] },
    { hashtags: ['b'], mentions: [] },
  ]);
});

test('messages with an empty id are rejected, and not taken for copies of one another', async () => {
  const summary = await workspace().run(
    [record(1), record(2), record(3)],
    (all) => all.map((one) => (one.id === '3' ? one : { ...one, id: '' })).apply(dedup()),
    { maxRejected: '100%' },
  );
  expect(summary).toMatchObject({ stored: 1, duplicates: 0, rejected: 2 });
});

test.each([
  [NaN, 'an invalid date'],
  [-1, '1969-12-31T23:59:59.999Z'],
])('the date %d is shown as %s', (time, shown) => {
  expect(() => toCell(column('at', 'timestamp'), new Date(time))).toThrow(`9999, not ${shown}`);
});

test('a bad value that no step made is rejected by the write', async () => {
  const passes = defineStep({ name: 'passes', process: (one) => one });
  const store = workspace();
  await store.run([record(1)], (all) => all.map((one) => ({ ...one, sentiment: 2 })).apply(passes()), {
    maxRejected: '100%',
  });
  expect(await store.table('SELECT stage FROM dead_letters')).toEqual([['write']]);
});

test('elements that are not messages pass unchecked and whole', async () => {
  const loop = { id: '1', ts: 0, text: '', kind: 'question', seen: new Set([1]), at: new Date(5) };
  loop.self = loop;
  expect(await throughStock([loop], defineStep({ name: 'same', process: (one) => one })())).toEqual([loop]);
});

describe('a step that hangs', () => {
  const { seconds } = HANG;
  afterEach(() => void (HANG.seconds = seconds));

  test('is named in a warning, and may still finish', async () => {
    HANG.seconds = 0.05;
    let release;
    const gate = new Promise((resolve) => (release = resolve));
    const store = workspace();
    const stuck = defineStep({ name: 'stuck', process: (one) => gate.then(() => one) });
    const running = store.run([record(1)], stuck());
    await eventually(() => expect(store.warnings.join()).toMatch(/Step "stuck" has not returned/)).finally(
      release,
    );
    expect(await running).toMatchObject({ stored: 1 });
  });

  const program = (seconds, call) => [
    '-e',
    `const { HANG, Watchdog } = require(${JSON.stringify(join(__dirname, '../../dist/beam/step-watchdog.js'))});
     HANG.seconds = ${seconds};
     new Watchdog('idle').start(console);
     const watchdog = new Watchdog('mine');
     watchdog.start(console);
     watchdog.watch(${call});`,
  ];

  test('is named even if it blocks the thread', async () => {
    const child = spawn(process.execPath, program(0.05, '() => { for (;;); }'), { timeout: 20_000 });
    const [text] = await once(child.stderr, 'data').finally(() => child.kill('SIGKILL'));
    expect(String(text)).toMatch(/^chatbeam: Step "mine" has not returned/);
  });

  test('is named if the process has nothing else to wait for', () => {
    const { stderr } = spawnSync(process.execPath, program(30, '() => new Promise(() => {})'));
    expect(String(stderr)).toBe('Step "mine" returned a promise that never settles.\n');
  });
});
