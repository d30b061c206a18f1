import '../../beam/sdk.js';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker as StockWorker } from 'apache-beam/worker/worker';
import { registerOperator } from 'apache-beam/worker/operators';
import { ValueCoder } from '../../beam/coders.js';
import { defineStep } from '../../beam/step.js';
import { Worker } from '../../beam/worker/worker.js';
import { startFakeRunner, until } from '../support/fake-fn-runner.js';

const numbers = (count) => Array.from({ length: count }, (_, index) => index);
const MEGABYTE = 'x'.repeat(1_000_000);
const unchanged = (input) => input.map((value) => value);

let cleanUps = [];
afterEach(async () => {
  for (const cleanUp of cleanUps.reverse()) await cleanUp();
  cleanUps = [];
});

async function withOurs(transform) {
  const runner = await startFakeRunner(transform);
  const worker = new Worker('ours', runner.address, { warn() {} });
  cleanUps.push(runner.stop, () => worker.stop());
  return runner;
}

/** The published worker, whose faults these tests also hold, so that a release which fixes one is noticed. */
async function withStock(transform) {
  const runner = await startFakeRunner(transform);
  const spies = ['log', 'debug', 'warn', 'error'].map((name) =>
    jest.spyOn(console, name).mockImplementation(() => {}),
  );
  const worker = new StockWorker('stock', { controlUrl: runner.address });
  worker.controlChannel.on('error', () => {});
  cleanUps.push(async () => {
    const channels = [...worker.dataChannels.values()];
    const streams = [worker.controlChannel, ...channels.map(({ dataChannel }) => dataChannel)];
    for (const stream of streams) stream.cancel();
    await until(() => streams.every((stream) => stream.readableEnded || stream.destroyed));
    for (const client of [worker.controlClient, ...channels.map(({ dataClient }) => dataClient)])
      client.close();
    runner.stop();
    for (const spy of spies) spy.mockRestore();
  });
  return runner;
}

/** Until the steps of `runner` stand still: `progress` has begun, and then not changed for a while. */
async function untilStalled(progress) {
  await until(progress);
  for (let before; before !== progress(); await sleep(100)) before = progress();
}

describe('a flatMap that emits just past 1 MB', () => {
  const expand = (input) =>
    input.flatMap(function expand(count) {
      return Array.from({ length: count }, (_, index) => [index, 'x'.repeat(100_000)]);
    });

  test('has each element sent once', async () => {
    const { outputs } = await (await withOurs(expand)).runBundle([12]);
    expect(outputs.map(([index]) => index)).toEqual(numbers(12));
  });

  test('is multiplied by the stock worker, which also logs to standard output', async () => {
    const { outputs, error } = await (await withStock(expand)).runBundle([12]);
    expect([error, outputs.length]).toEqual(['', 10 + 11 + 12]);
    expect(console.log).toHaveBeenCalled();
  });
});

describe('a message over 4 MB', () => {
  const large = MEGABYTE.repeat(5);

  test('passes both ways', async () => {
    const { outputs } = await (await withOurs(unchanged)).runBundle([large]);
    expect(outputs.map((text) => text === large)).toEqual([true]);
  });

  test('breaks the stock data channel', async () => {
    void (await withStock(unchanged)).startBundle().send([large]);
    await until(() => console.error.mock.calls.length > 0);
    expect(console.error.mock.calls[0][1].message).toMatch(/larger than max/);
  });
});

describe('chunks that arrive while an operator waits', () => {
  // An operator, not a step, since a step keeps a queue of its own, and the stock worker runs none.
  let seen, release;
  registerOperator(
    'test:wait',
    class {
      constructor(readonly transformId) {}
      async startBundle() {}
      async process({ value }) {
        if (value === 1) await new Promise((resolve) => (release = resolve));
        seen.push(value);
      }
      async finishBundle() {
        seen.push('end');
      }
    },
  );
  const wait = (_, pipeline, proto) => {
    proto.spec = { urn: 'test:wait', payload: new Uint8Array() };
    return pipeline.createPCollectionInternal(new ValueCoder());
  };
  beforeEach(() => {
    seen = [];
    release = undefined;
  });

  async function sendAll(runner) {
    const bundle = runner.startBundle();
    await bundle.send([1, 2]);
    await until(() => release);
    await bundle.send([3]);
    await bundle.send([], true);
    return bundle;
  }

  test('keep their order, and the end mark comes last', async () => {
    const bundle = await sendAll(await withOurs(wait));
    await sleep(50);
    release();
    await bundle.result;
    expect(seen).toEqual([1, 2, 3, 'end']);
  });

  test('overtake it in the stock worker, which ends the bundle without them', async () => {
    const bundle = await sendAll(await withStock(wait));
    await bundle.result;
    expect(seen).toEqual([3, 'end']);
  });
});

test('a step that waits stops the runner from sending, and control requests are still answered', async () => {
  let release;
  const gate = new Promise((resolve) => (release = resolve));
  const held = defineStep({ name: 'held', batchSize: 1, process: (text) => gate.then(() => text.length) });
  const runner = await withOurs(held());
  const bundle = runner.startBundle();
  let sent = 0;
  const sending = (async () => {
    for (; sent < 40; sent++) await bundle.send([MEGABYTE]);
  })();
  await untilStalled(() => sent);
  expect(sent).toBeLessThan(32);
  expect(await runner.ask('processBundleProgress', { instructionId: bundle.id })).toMatchObject({
    error: '',
  });
  release();
  await sending;
  expect((await bundle.end()).outputs).toEqual(Array(40).fill(1_000_000));
});

describe('a generator whose output the runner does not read', () => {
  let made, isClosed;
  const generate = defineStep({
    name: 'generate',
    async *process(count) {
      try {
        for (made = 0; made < count; made++) yield made + MEGABYTE;
      } finally {
        isClosed = true;
      }
    },
  });

  async function stall() {
    made = 0;
    isClosed = false;
    const runner = await withOurs(generate());
    const bundle = runner.startBundle();
    await until(() => runner.streams.data);
    runner.streams.data.pause();
    await bundle.send([40], true);
    await untilStalled(() => made);
    return { runner, bundle };
  }

  test('waits, and then goes on', async () => {
    const { runner, bundle } = await stall();
    expect(made).toBeLessThan(32);
    runner.streams.data.resume();
    expect((await bundle.result).outputs.length).toBe(40);
  });

  test('ends its bundle anyway, which is what Flink waits for, and its output follows in order', async () => {
    const { runner, bundle } = await stall();
    expect(await bundle.answered).toMatchObject({ error: '' });
    const next = runner.startBundle();
    runner.streams.data.resume();
    await next.send([2], true);
    const indexes = ({ outputs }) => outputs.map((text) => Number(text.slice(0, -MEGABYTE.length)));
    expect(indexes(await bundle.result)).toEqual(numbers(40));
    expect(indexes(await next.result)).toEqual(numbers(2));
  });

  test('is closed if the stream ends, and its bundle fails instead of hanging', async () => {
    const { runner, bundle } = await stall();
    runner.streams.data.emit('error', { code: 14, details: 'gone' });
    expect((await bundle.result).error).toMatch(/^The data stream ended/);
    expect([isClosed, made < 40]).toEqual([true, true]);
  });
});

test('data that still comes for a failed bundle does not block the next', async () => {
  const runner = await withOurs((input) => input.map((text) => text.length));
  const failing = runner.startBundle();
  await failing.send([null]);
  expect((await failing.result).error).toMatch(/Cannot read properties of null/);
  for (let count = 0; count < 12; count++) await failing.send([MEGABYTE]);
  expect((await runner.runBundle(['abc'])).outputs).toEqual([3]);
});
