import { Pipeline, Root } from '../../beam/sdk.js';
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { InstructionRequest } from 'apache-beam/proto/beam_fn_api';
import { createWindowingStrategyProto, windowInto } from 'apache-beam/transforms/window';
import { globalWindows } from 'apache-beam/transforms/windowings';
import { start } from '../../beam/grouping.js';
import { externalEnvironment, toPortable } from '../../beam/portable/graph.js';
import { defineStep } from '../../beam/step.js';
import { readProto } from '../../beam/worker/protos.js';
import { Worker } from '../../beam/worker/worker.js';
import { startFakeRunner } from '../support/fake-fn-runner.js';
import { throughStock } from '../support/stock-runner.js';

const sourceOf = (module) => readFileSync(require.resolve(`apache-beam/${module}`), 'utf8');
const node = (program) => promisify(execFile)(process.execPath, ['-e', program]);

test('a step keeps its variables on a worker, where a stock closure loses them', async () => {
  const factor = 3;
  const triple = defineStep({ name: 'triple', process: (number) => number * factor });
  const runner = await startFakeRunner(triple());
  const worker = new Worker('ours', runner.address, { warn() {} });
  const { outputs } = await runner.runBundle([2]);
  await worker.stop();
  runner.stop();
  expect(outputs).toEqual([6]);

  const closure = (input) => input.map((number) => number * factor);
  await expect(throughStock([2], closure)).rejects.toThrow('factor is not defined');
});

test('a trigger and lateness, for which the SDK has no builder, reach the runner in a raw strategy', () => {
  const pipeline = new Pipeline();
  const byDefault = createWindowingStrategyProto(pipeline, globalWindows());
  expect([byDefault.trigger.trigger.oneofKind, byDefault.allowedLateness]).toEqual(['default', 0n]);

  const trigger = { trigger: { oneofKind: 'elementCount', elementCount: { elementCount: 1 } } };
  const strategy = { ...byDefault, trigger, allowedLateness: 60_000n };
  const windowed = start(new Root(pipeline)).apply(windowInto(globalWindows(), strategy));
  const { components } = toPortable(pipeline.getProto(), externalEnvironment('127.0.0.1:0'));
  const submitted =
    components.windowingStrategies[components.pcollections[windowed.getId()].windowingStrategyId];
  expect(submitted).toMatchObject({ trigger, allowedLateness: 60_000n });
  // With none required, a runner sends the worker no state, timers or restrictions.
  expect(pipeline.getProto().requirements).toEqual([]);
});

test("we read a field that is newer than the SDK, at any depth, where the SDK's reader throws", () => {
  const unknownField = [0x78, 1];
  const processBundle = [0x0a, 1, 0x62, ...unknownField];
  const bytes = Uint8Array.of(
    0x0a,
    1,
    0x61,
    0xca,
    0x3e,
    processBundle.length,
    ...processBundle,
    ...unknownField,
  );
  expect(readProto(InstructionRequest, bytes)).toMatchObject({
    instructionId: 'a',
    request: { oneofKind: 'processBundle', processBundle: { processBundleDescriptorId: 'b' } },
  });
  expect(() => InstructionRequest.fromBinary(bytes)).toThrow('wireType is not defined');
});

// Running these would fetch from the network, so the test reads them.
test("the SDK's submission still packs a tag that does not exist, and its connectors still need Java", () => {
  expect(sourceOf('runners/portable_runner/runner')).toContain('apache-beam@2_49_rc');
  expect(sourceOf('runners/flink')).toContain('["1.12", "1.13", "1.14"]');
  for (const connector of ['io/pubsub', 'io/schemaio'])
    expect(sourceOf(connector)).toContain('rawExternalTransform');
  expect(sourceOf('io/bigqueryio')).toContain('schemaio');
});

test('we load the SDK silently, and without its connectors or its runners', async () => {
  const { stdout } = await node(`
    require('./dist/beam/portable/index.js');
    const unwanted = /apache_beam.(io|runners).|@google-cloud/;
    process.stdout.write(JSON.stringify(Object.keys(require.cache).filter((path) => unwanted.test(path))));`);
  expect(stdout).toBe('[]');
});

test("the SDK's operators still cannot be imported first", async () => {
  await expect(node(`require('apache-beam/worker/operators')`)).rejects.toThrow(/TypeError/);
});
