import { deadLetters } from '../../beam/dead-letters.js';
import { windowings, windowInto } from '../../beam/index.js';
import { defineStep } from '../../beam/step.js';
import { planRerun } from '../../maintenance/rerun.js';
import { ChatbeamError } from '../../model/errors.js';
import { createMessage } from '../../model/message.js';
import { dedup } from '../../transforms/dedup.js';
import { expectedTrails, flakyTrail, trail, trailsOf, visits } from '../support/keyed-steps.js';
import { collect, elementsOf, message, runStock, throughStock } from '../support/stock-runner.js';
import { record, T0, workspace } from '../support/workspace.js';

const records = visits(150);
const expected = expectedTrails(records);
const stored = async (space) => trailsOf(await space.query('SELECT id, trail FROM messages'));
const using = (step) => (messages) => messages.apply(dedup()).apply(step());

test.each([
  ['plain', trail],
  ['async and retried', flakyTrail],
])("on Beam's own runner, a %s step gets each key's elements in order", async (_, step) => {
  let outputs, letters;
  await runStock((root) => {
    outputs = collect(elementsOf(root, records.map(createMessage)).apply(step()));
    letters = collect(deadLetters(root));
  });
  expect(trailsOf(outputs)).toEqual(expected);
  expect(letters).toHaveLength(records.length - outputs.length);
});

test('files that overlap and are out of order give the same, across batches and runs', async () => {
  const space = workspace();
  const early = records.filter(({ ts }) => ts < T0 + 600_000);
  space.file('logs/a.jsonl', early.slice(0, 50));
  space.file('logs/b.jsonl', early.slice(30).reverse());
  await space.run(space.path('logs'), using(flakyTrail), { batchSize: 20 });
  space.file('logs/0.jsonl', records);
  const summary = await space.run(space.path('logs'), using(flakyTrail), { batchSize: 50 });
  expect(await stored(space)).toEqual(expected);
  expect(summary.counters['flaky-trail: retries']).toBeGreaterThan(0);
});

test('a run that fails or is stopped midway is finished by the next', async () => {
  const space = workspace();
  const input = space.file('chat.jsonl', records);
  const stop = new AbortController();
  let passed = 0;
  const interrupt = defineStep({
    name: 'interrupt',
    process(one) {
      if (++passed === 45) throw new ChatbeamError('down');
      if (passed === 70) stop.abort();
      return one;
    },
  });
  const run = (signal) =>
    space.run(input, (messages) => using(trail)(messages).apply(interrupt()), { batchSize: 25, signal });
  await expect(run()).rejects.toThrow('down');
  await expect(run(stop.signal)).rejects.toThrow('stopped before the end');
  await run();
  expect(await stored(space)).toEqual(expected);
});

test('expired keys leave the ledger, and an older message is counted as out of order', async () => {
  const space = workspace();
  const keys = () => space.table('SELECT key FROM keyed_state');
  await space.run([record(1, 'hi', { user: 'old' })], using(trail));
  expect(await keys()).toEqual([['"old"']]);
  const later = T0 + 30 * 86_400_000;
  await space.run([record(2, 'hi', { ts: later })], using(trail));
  expect(await keys()).toEqual([['"mira"']]);
  const { counters } = await space.run([record(3, 'hi', { ts: later - 90_000 })], using(trail));
  expect(counters['trail: out of order']).toBe(1);
  expect(space.warnings).toEqual([expect.stringContaining("older than its key's state")]);
});

test('a changed definition is refused until it is rebuilt, and a missing dedup is warned of', async () => {
  const space = workspace();
  const numbered = defineStep({
    name: 'numbered',
    columns: { place: 'integer' },
    keyedState: { key: (one, { by }) => one[by], initial: () => 0, expireAfter: 'never' },
    process: (one, _, { keyedState }) => ({ ...one, place: ++keyedState.value }),
  });
  const run = (id, by, rebuild) =>
    space.run(
      [record(id, 'hi', { user: `user${id}` })],
      using(() => numbered({ by })),
      { rebuild },
    );
  await run(1, 'username');
  await expect(run(2, 'channel')).rejects.toThrow('--rebuild');
  await run(2, 'channel', true);
  expect(await space.table('SELECT place FROM messages ORDER BY id')).toEqual([[1], [2]]);

  const bare = workspace();
  await bare.run([record(1)], trail());
  expect(bare.warnings).toEqual([expect.stringContaining('no dedup()')]);
});

test('mistakes are refused by name', async () => {
  const keyedState = { key: () => 1, initial: () => 0, expireAfter: 'never' };
  const define = (changes) => defineStep({ name: 'wrong', process: (one) => one, keyedState, ...changes });
  expect(() => define({ keyedState: { ...keyedState, expireAfter: 600 } })).toThrow('with a unit');
  expect(() => define({ keyedState: { ...keyedState, initial: 0 } })).toThrow('`initial`');
  expect(() => define({ process: undefined, processBatch: (all) => all })).toThrow('Use `process`');
  await expect(throughStock([{ username: 'mira' }], trail())).rejects.toThrow('no `ts`');
  expect(() => planRerun(using(trail))).toThrow('keeps state for each key');
  const windowed = (messages) => messages.apply(windowInto(windowings.fixedWindows(60))).apply(trail());
  await expect(throughStock([message('hi')], windowed)).rejects.toThrow('before windowInto');
});
