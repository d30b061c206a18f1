import '../../beam/sdk.js';
import { counter, distribution } from 'apache-beam/transforms/pardo';
import { MetricsContainer, MetricsShortIdCache } from 'apache-beam/worker/metrics';
import { defineStep } from '../../beam/step.js';
import { Worker } from '../../beam/worker/worker.js';
import { ChatbeamError } from '../../model/errors.js';
import { readVarints, serve, startFakeRunner, until } from '../support/fake-fn-runner.js';

const numbers = (count) => Array.from({ length: count }, (_, index) => index);

let runner, worker, events, log;

async function serveStage(transform, timing = {}) {
  runner = await startFakeRunner(transform);
  events = { warn: jest.fn(), counted: jest.fn(), failed: jest.fn() };
  worker = new Worker('worker 1', runner.address, events, { timing });
}

beforeEach(() => void (log = []));
afterEach(async () => {
  await worker?.stop();
  runner?.stop();
});

const tally = defineStep({
  name: 'tally',
  setup: () => void log.push('setup'),
  process(amount, _, context) {
    if (amount === 'fail') throw new ChatbeamError('It broke. Fix it.');
    log.push(amount);
    context.count('total', amount);
    return amount;
  },
  teardown: () => void log.push('teardown'),
});

const named = ({ monitoringInfos }, name) => monitoringInfos.find(({ labels }) => labels.NAME === name);
const readIndex = ({ monitoringInfos }) =>
  readVarints(monitoringInfos.find(({ urn }) => urn.includes('read_index')).payload)[0];
const counted = () => events.counted.mock.calls.map(([counters]) => counters.get('total'));

test('a worker names itself, sets a step up once for many bundles, and prints nothing', async () => {
  const spies = ['log', 'debug', 'info'].map((name) => jest.spyOn(console, name));
  await serveStage(tally());
  expect((await runner.runBundle([1], [2])).outputs).toEqual([1, 2]);
  expect((await runner.runBundle()).outputs).toEqual([]);
  expect((await runner.runBundle([3])).outputs).toEqual([3]);
  for (const stream of Object.values(runner.streams))
    expect(stream.metadata.get('worker_id')).toEqual(['worker 1']);
  await worker.stop();
  expect(log).toEqual(['setup', 1, 2, 3, 'teardown']);
  for (const spy of spies) expect(spy).not.toHaveBeenCalled();
});

test('bundles that run at once keep their own output and counters', async () => {
  await serveStage(tally());
  const [first, second] = [runner.startBundle(), runner.startBundle()];
  await first.send([1]);
  await second.send([10]);
  await first.send([2]);
  expect((await second.end()).outputs).toEqual([10]);
  expect((await first.end()).outputs).toEqual([1, 2]);
  expect(counted()).toEqual([10, 3]);
});

test('spare copies of a stage are torn down once idle, and one is kept', async () => {
  await serveStage(tally(), { idle: 20 });
  const bundles = numbers(3).map(() => runner.startBundle());
  for (const bundle of bundles) await bundle.send([1]);
  await Promise.all(bundles.map((bundle) => bundle.end()));
  const times = (entry) => log.filter((each) => each === entry).length;
  await until(() => times('teardown') === 2);
  expect((await runner.runBundle([2])).outputs).toEqual([2]);
  expect([times('setup'), times('teardown')]).toEqual([3, 2]);
});

test.each(['is not there', 'is some other service'])(
  'a control service that %s is a failure',
  async (how) => {
    runner = await serve();
    if (how === 'is not there') runner.stop();
    const failed = jest.fn();
    const timing = how === 'is not there' ? { connect: 50 } : {};
    worker = new Worker('worker 1', runner.address, { warn() {}, failed }, { timing });
    await worker.stopped;
    expect(worker.startFailure.message).toContain(`No control service answers at ${runner.address}`);
    expect(failed.mock.calls).toEqual([[worker.startFailure]]);
  },
);

test('a failed bundle counts nothing, and its steps are torn down and set up afresh', async () => {
  await serveStage(tally());
  expect((await runner.runBundle([5, 'fail'])).error).toBe('It broke. Fix it.');
  expect(events.failed.mock.calls).toEqual([[expect.any(ChatbeamError)]]);
  expect((await runner.runBundle([1])).outputs).toEqual([1]);
  expect(log).toEqual(['setup', 5, 'teardown', 'setup', 1]);
  expect(counted()).toEqual([1]);
});

test('when the runner goes away in mid-bundle, steps are torn down, and no step is blamed', async () => {
  await serveStage(tally());
  await runner.startBundle().send([1]);
  await until(() => log.includes(1));
  runner.stop();
  await worker.stopped;
  expect(log).toEqual(['setup', 1, 'teardown']);
  expect([events.failed.mock.calls, counted()]).toEqual([[], []]);
});

test('a step runs even if the runner has pruned its outputs', async () => {
  await serveStage(tally());
  for (const transform of Object.values(runner.descriptor.transforms)) {
    if (transform.uniqueName === 'tally/step') transform.outputs = {};
  }
  delete runner.descriptor.transforms[Object.keys(runner.descriptor.transforms).at(-1)];
  await runner.startBundle().send([7], true);
  await until(() => counted().length > 0);
  expect(counted()).toEqual([7]);
});

test("counters are Beam metrics of 64 bits, each bundle's alone, under ids that the worker explains", async () => {
  await serveStage(tally());
  await runner.runBundle([7]);
  const result = await runner.runBundle([2 ** 40, 1]);
  const info = named(result, 'total');
  expect(readVarints(info.payload)).toEqual([2 ** 40 + 1]);
  expect(runner.descriptor.transforms[info.labels.PTRANSFORM].uniqueName).toBe('tally/step');
  expect(readIndex(result)).toBe(2);
  const { monitoringInfo } = await runner.ask('monitoringInfos', {
    monitoringInfoId: Object.keys(result.monitoringData),
  });
  const id = Object.keys(monitoringInfo).find((id) => monitoringInfo[id].labels.NAME === 'total');
  expect(readVarints(result.monitoringData[id])).toEqual([2 ** 40 + 1]);
});

test("a stock DoFn's metrics are corrected likewise", async () => {
  const measure = (value, { total, spread }) => (total.increment(value), spread.update(value), value);
  const measured = (input) => input.map(measure, { total: counter('total'), spread: distribution('spread') });
  await serveStage(measured);
  await runner.runBundle([7]);
  const result = await runner.runBundle([2 ** 40, -1]);
  expect(readVarints(named(result, 'total').payload)).toEqual([2 ** 40 - 1]);
  expect(readVarints(named(result, 'spread').payload)).toEqual([2, 2 ** 40 - 1, -1, 2 ** 40]);
  expect(Object.keys(named(result, 'total').labels).sort()).toEqual(['NAME', 'NAMESPACE', 'PTRANSFORM']);
});

test("the SDK's own metrics have 32 bits, outlast a reset, and carry the wrong label", () => {
  const container = new MetricsContainer();
  const cell = container.getMetric('step', undefined, {
    metricType: 'beam:metric:user:sum_int64:v1',
    name: 'a',
  });
  cell.update(7);
  container.reset();
  cell.update(2 ** 32);
  expect([...container.monitoringData(new MetricsShortIdCache()).values()].map(readVarints)).toEqual([[7]]);
  expect(cell.toEmptyMonitoringInfo().labels.TRANSFORM).toBe('step');
});

describe('a split', () => {
  const split = async (bundle, fractionOfRemainder, allowedSplitPoints = []) => {
    const desired = { fractionOfRemainder, allowedSplitPoints, estimatedInputElements: 10n };
    const request = { instructionId: bundle.id, desiredSplits: { [runner.sourceId]: desired } };
    const { error, channelSplits } = await runner.ask('processBundleSplit', request);
    expect(error).toBe('');
    return channelSplits.map((found) => [found.lastPrimaryElement, found.firstResidualElement].map(Number));
  };

  async function twoOfTenRead() {
    await serveStage(tally());
    const bundle = runner.startBundle();
    await bundle.send([0, 1]);
    await until(() => log.includes(1));
    return bundle;
  }

  test('gives back the tail, which the bundle then leaves alone', async () => {
    const bundle = await twoOfTenRead();
    expect(readIndex(await runner.ask('processBundleProgress', { instructionId: bundle.id }))).toBe(1);
    expect(await split(bundle, 0.5)).toEqual([[5, 6]]);
    expect(await split(bundle, 0.5)).toEqual([[3, 4]]);
    await bundle.send(numbers(10).slice(2));
    const result = await bundle.end();
    expect([result.outputs, readIndex(result)]).toEqual([numbers(4), 4]);
    expect((await runner.runBundle(numbers(10))).outputs).toEqual(numbers(10));
  });

  test('keeps to the allowed points, and never gives back what was started', async () => {
    const bundle = await twoOfTenRead();
    expect(await split(bundle, 1)).toEqual([]);
    expect(await split(bundle, 0, [0n, 1n])).toEqual([]);
    expect(await split(bundle, 0.5, [1n, 3n, 7n])).toEqual([[6, 7]]);
    expect(await split(bundle, 0)).toEqual([[1, 2]]);
  });

  test('of a bundle that has ended is empty, as is its progress', async () => {
    const bundle = await twoOfTenRead();
    await bundle.end();
    expect(await split(bundle, 0.5)).toEqual([]);
    const progress = await runner.ask('processBundleProgress', { instructionId: bundle.id });
    expect(progress).toEqual({ error: '', monitoringInfos: [], monitoringData: {} });
  });
});

test('every other instruction gets an answer', async () => {
  await serveStage(tally());
  expect(await runner.ask('finalizeBundle', { instructionId: 'any' })).toEqual({ error: '' });
  expect(await runner.ask('harnessMonitoringInfos', {})).toEqual({ error: '', monitoringData: {} });
  expect((await runner.ask(undefined, {})).error).toMatch(/does not know/);
});
