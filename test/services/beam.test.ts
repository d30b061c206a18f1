import { Pipeline, Root, withName } from '../../beam/sdk.js';
import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { JobService, JobState_Enum } from 'apache-beam/proto/beam_job_api';
import { groupBy } from 'apache-beam/transforms/group_and_combine';
import { iterableSideInput } from 'apache-beam/transforms/pardo';
import { assignTimestamps, windowInto } from 'apache-beam/transforms/window';
import { fixedWindows } from 'apache-beam/transforms/windowings';
import { declaredRows } from '../../beam/declarations.js';
import { defineReduction, groupValues, merge, start } from '../../beam/grouping.js';
import { runPortable } from '../../beam/portable/index.js';
import { defineStep } from '../../beam/step.js';
import { firstArrivals } from '../../beam/stream/first-arrivals.js';
import { setStreamSettings, setUnbounded } from '../../beam/stream/settings.js';
import { defineTotals, OUT_OF_TIME } from '../../beam/stream/totals.js';
import { Connection } from '../../beam/worker/rpc.js';
import { ChatbeamError } from '../../model/errors.js';
import { skip } from '../../model/outcome.js';
import { readVarints } from '../support/fake-fn-runner.js';
import { startPrism } from '../support/prism.js';
import { collect, elementsOf } from '../support/stock-runner.js';

const EPOCH = 1_735_084_800_123;
const numbers = (count) => Array.from({ length: count }, (_, index) => index);
const ascending = (list) => list.toSorted((a, b) => a - b);
const sum = defineReduction('sum', (a: number, b: number) => a + b);

let prism;
beforeAll(async () => void (prism = await startPrism()));
afterAll(() => prism?.stop());

/** Runs the pipeline that `build` makes, and returns what `build` did, with the counters. */
async function onPrism(build, options = {}) {
  const pipeline = new Pipeline();
  const built = build(new Root(pipeline));
  const warnings = [];
  const warn = (line) => warnings.push(line);
  const { counters } = await runPortable(pipeline.getProto(), {
    jobEndpoint: prism.endpoint,
    warn,
    ...options,
  });
  return { ...built, counters, warnings };
}

async function askPrism(method, request) {
  const connection = new Connection(JobService, prism.endpoint);
  return connection.unary(method, request).finally(() => connection.close());
}

const jobNamed = async (name) => (await askPrism('GetJobs', {})).jobInfo.find((job) => job.jobName === name);

test('steps run with their options, both outputs, counters and warnings, and are torn down', async () => {
  let open = 0;
  const sort = defineStep({
    name: 'sort',
    setup: (options, context) => (open++, context.warn('careful'), options),
    async process(number, { factor }, context) {
      context.count('large', 2 ** 33);
      if (number === 3) throw new Error('not three');
      return number === 4 ? skip('four') : number * factor;
    },
    teardown: () => void open--,
  });
  const { outputs, letters, counters, warnings } = await onPrism(
    (root) => {
      const sorted = elementsOf(root, [1, 2, 3, 4]).apply(sort({ factor: 10 }));
      const rejected = declaredRows(root.pipeline).at(-1).elements;
      // The flattens make both outputs cross the data channel.
      const across = (name, collection) => collect(merge(name, [collection, elementsOf(root, [])]));
      return { outputs: across('main', sorted), letters: across('rejected', rejected) };
    },
    { jobName: 'steps' },
  );
  expect(ascending(outputs)).toEqual([10, 20]);
  expect(letters).toMatchObject([{ stage: 'sort', detail: 'not three', payload: '3' }]);
  const expected = { large: 2 ** 35, 'rejected: step failed': 1, 'skipped: four': 1 };
  expect(Object.fromEntries(counters)).toEqual(expected);
  expect(warnings).toEqual(['careful']);
  expect(open).toBe(0);

  const { metrics } = await askPrism('GetJobMetrics', { jobId: (await jobNamed('steps')).jobId });
  const reported = metrics.committed
    .filter(({ labels }) => labels.NAMESPACE === 'chatbeam')
    .map(({ labels, payload }) => [labels.NAME, readVarints(payload)[0]]);
  expect(Object.fromEntries(reported)).toEqual(expected);
});

test('flatten, group and a combiner agree with a plain loop, past the 10,000 keys that a worker holds', async () => {
  const pairs = numbers(24_000).map((index) => ({ key: `k${index % 12_000}`, value: EPOCH + index }));
  const { groups, sums } = await onPrism((root) => {
    const all = merge('all', [
      elementsOf(root, pairs.slice(0, 15_000)),
      elementsOf(root, pairs.slice(15_000)).map((pair) => pair),
    ]).apply(withName('nothing', (input) => input));
    return { groups: collect(all.apply(groupValues())), sums: collect(all.apply(sum())) };
  });
  const expected = numbers(12_000).map((index) => [`k${index}`, [EPOCH + index, EPOCH + index + 12_000]]);
  expect(groups.map(({ key, value }) => `${key} ${ascending([...value])}`).sort()).toEqual(
    expected.map(([key, values]) => `${key} ${values}`).sort(),
  );
  expect(sums.map(({ key, value }) => `${key} ${value}`).sort()).toEqual(
    expected.map(([key, [a, b]]) => `${key} ${a + b}`).sort(),
  );
});

test('a combiner keeps windows apart', async () => {
  const pairs = [0, 1, 61, 62, 63].map((second) => ({
    key: 'a',
    value: 1,
    ts: 1_735_084_800_000 + second * 1000,
  }));
  const { sums } = await onPrism((root) => ({
    sums: collect(
      elementsOf(root, pairs)
        .apply(assignTimestamps((pair, old) => old.multiply(0).add(pair.ts)))
        .apply(windowInto(fixedWindows(60)))
        .apply(sum()),
    ),
  }));
  expect(ascending(sums.map(({ value }) => value))).toEqual([2, 3]);
});

test('epoch milliseconds survive a stock map and groupBy, and keys 2^32 apart stay apart', async () => {
  const times = [EPOCH, EPOCH, EPOCH + 2 ** 32];
  const { groups } = await onPrism((root) => ({
    groups: collect(
      elementsOf(root, times)
        .map((time) => time + 1)
        .apply(groupBy((time) => time)),
    ),
  }));
  expect(groups.toSorted((a, b) => a.key - b.key)).toEqual([
    { key: EPOCH + 1, value: [EPOCH + 1, EPOCH + 1] },
    { key: EPOCH + 2 ** 32 + 1, value: [EPOCH + 2 ** 32 + 1] },
  ]);
});

test('a stage emits 12 MB from one element, into groups of 6 MB', async () => {
  const generate = defineStep({
    name: 'generate',
    async *process() {
      for (let index = 0; index < 12_000; index++)
        yield { key: `k${index % 2}`, value: [index, 'x'.repeat(1000)] };
    },
  });
  const { groups } = await onPrism((root) => ({
    groups: collect(start(root).apply(generate()).apply(groupValues())),
  }));
  expect(groups.map(({ value }) => value.length)).toEqual([6000, 6000]);
  expect(ascending(groups.flatMap(({ value }) => value.map(([index]) => index)))).toEqual(numbers(12_000));
});

test('a stock flatMap emits 3 MB at once, and each element arrives once', async () => {
  const { groups } = await onPrism((root) => ({
    groups: collect(
      start(root)
        .flatMap(function many() {
          return Array.from({ length: 3000 }, (_, index) => ({ key: `${index}`, value: 'x'.repeat(1000) }));
        })
        .apply(groupValues()),
    ),
  }));
  expect(groups.map(({ value }) => value.length)).toEqual(Array(3000).fill(1));
});

test('a side input over 4 MB reaches each element of a stock DoFn', async () => {
  const { lengths } = await onPrism((root) => {
    const side = iterableSideInput(elementsOf(root, Array(5000).fill('x'.repeat(1000))));
    const measure = (_, context) => Array.from(context.side.lookup()).join('').length;
    return { lengths: collect(elementsOf(root, [1, 2]).map(measure, { side })) };
  });
  expect(lengths).toEqual([5_000_000, 5_000_000]);
});

test('when Prism splits a slow bundle, each element is handled and counted once', async () => {
  let copies = 0;
  const slow = defineStep({
    name: 'slow',
    batchSize: 1,
    setup: () => ({ isFirst: copies++ === 0 }),
    async process({ value: [number] }, state, context) {
      // The first copy stalls until Prism has handed some of its bundle to a second.
      while (state.isFirst && copies === 1) await sleep(10, undefined, { signal: context.signal });
      context.count('handled');
      return number;
    },
  });
  const pairs = numbers(100).map((value) => ({ key: `${value}`, value }));
  const { outputs, counters } = await onPrism((root) => ({
    outputs: collect(elementsOf(root, pairs).apply(groupValues()).apply(slow())),
  }));
  expect(ascending(outputs)).toEqual(numbers(100));
  expect(counters.get('handled')).toBe(100);
});

test("a failed job gives the step's own message, and the step is torn down", async () => {
  const teardown = jest.fn();
  const fail = defineStep({
    name: 'fail',
    process() {
      throw new ChatbeamError('The key is wrong. Set another.');
    },
    teardown,
  });
  const error = await onPrism((root) => void start(root).apply(fail())).catch((error) => error);
  expect(error).toBeInstanceOf(ChatbeamError);
  expect(error.message).toBe('The key is wrong. Set another.');
  expect(teardown).toHaveBeenCalledTimes(1);
});

test("a stock DoFn's error is one line too", async () => {
  const run = onPrism((root) => void start(root).map(() => JSON.parse('null').text));
  await expect(run).rejects.toThrow(/^The job failed: Cannot read properties of null \(reading 'text'\)$/);
});

test('a teardown that fails makes the run fail', async () => {
  const leaky = defineStep({
    name: 'leaky',
    process: () => null,
    teardown: () => Promise.reject(new Error('disk full')),
  });
  await expect(onPrism((root) => void start(root).apply(leaky()))).rejects.toThrow(
    "A step's teardown failed: disk full",
  );
});

test('a graph that Prism refuses is one line', async () => {
  const run = onPrism((root) => {
    start(root);
    root.pipeline.getProto().requirements.push('test:unknown:v1');
  });
  await expect(run).rejects.toThrow(/^The server at .* did not take the job \(.*test:unknown:v1.*$/);
});

test('an abort cancels the job, and ends a generator that ignores the signal', async () => {
  const stopping = new AbortController();
  const events = [];
  const endless = defineStep({
    name: 'endless',
    async *process() {
      try {
        for (;;) {
          yield await sleep(1, 'line');
          stopping.abort();
        }
      } finally {
        events.push('returned');
      }
    },
    teardown: () => void events.push('torn down'),
  });
  const run = onPrism((root) => void start(root).apply(endless()), {
    signal: stopping.signal,
    jobName: 'endless',
  });
  await expect(run).rejects.toThrow('The job was cancelled');
  expect(events).toEqual(['returned', 'torn down']);
  expect((await jobNamed('endless')).state).toBe(JobState_Enum.CANCELLED);
});

test('a program that runs a job prints nothing, and ends by itself', async () => {
  const program = `
    const { Pipeline, Root } = require('./dist/beam/sdk.js');
    const { start, groupValues } = require('./dist/beam/grouping.js');
    const { runPortable } = require('./dist/beam/portable/index.js');
    const pipeline = new Pipeline();
    start(new Root(pipeline)).map(() => ({ key: 'a', value: 1 })).apply(groupValues()).map((group) => group);
    runPortable(pipeline.getProto(), { jobEndpoint: process.argv[1], warn: console.error })
      .then(() => console.error('done'));`;
  const output = await promisify(execFile)(process.execPath, ['-e', program, prism.endpoint], {
    timeout: 50_000,
  });
  expect({ ...output }).toEqual({ stdout: '', stderr: 'done\n' });
});

describe('a stream', () => {
  /** Prism has no queue, so a collection that ends is passed off as one that does not. */
  function asStream(collection, settings) {
    setStreamSettings(collection.pipeline, settings);
    setUnbounded(collection);
    return collection;
  }

  test('remembers a key across the end of a period, and forgets it after two', async () => {
    const lateness = 2000;
    const arrivals = defineStep({
      name: 'arrivals',
      async *process() {
        const period = () => Math.floor(Date.now() / lateness);
        const first = period() + 1;
        for (const [offset, keys] of [
          [0, 'aab'],
          [1, 'ac'],
          [3, 'b'],
        ]) {
          while (period() < first + offset) await sleep(5);
          yield [...keys].map((key) => ({ key, value: { name: `${key}${offset}` } }));
        }
      },
    });
    const settings = { lateness, gather: { interval: 200, shards: 1 } };
    const { kept, counters } = await onPrism((root) => ({
      kept: collect(asStream(start(root).apply(arrivals()), settings).apply(firstArrivals())),
    }));
    expect(kept.map(({ name }) => name).sort()).toEqual(['a0', 'b0', 'b3', 'c1']);
    expect(counters.get('duplicates')).toBe(2);
  });

  test.each([
    ['gathers them', { interval: 200, shards: 2 }],
    ['keeps keys in shards', undefined],
  ])('loses no first arrival when it %s', async (_, gather) => {
    const pairs = numbers(300).map((index) => ({ key: `${index % 200}`, value: { id: index % 200 } }));
    const { kept, counters } = await onPrism((root) => ({
      kept: collect(asStream(elementsOf(root, pairs), { lateness: 60_000, gather }).apply(firstArrivals())),
    }));
    expect(ascending(kept.map(({ id }) => id))).toEqual(numbers(200));
    expect(counters.get('duplicates')).toBe(100);
  });

  test('keeps running totals past the keys that an operator holds, and leaves out closed windows', async () => {
    const totals = defineTotals('totals', (a: number, b: number) => a + b);
    const now = Date.now();
    const open = numbers(10_200).map((index) => ({
      key: `k${index % 10_100}`,
      value: 1,
      start: now,
      end: now + 1,
    }));
    const closed = [0, now + 1e9].map((time) => ({ key: 'far', value: 1, start: time, end: time + 1 }));
    const { sums, counters, warnings } = await onPrism((root) => ({
      sums: collect(asStream(elementsOf(root, [...open, ...closed]), { lateness: 600_000 }).apply(totals())),
    }));
    const latest = new Map(sums.map(({ key, value }) => [key, value]));
    expect(numbers(10_100).map((index) => latest.get(`k${index}`))).toEqual(
      numbers(10_100).map((index) => (index < 100 ? 2 : 1)),
    );
    expect(counters.get(OUT_OF_TIME)).toBe(2);
    expect(warnings).toEqual([expect.stringContaining('too far from now')]);
  });
});
