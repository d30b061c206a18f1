import { Pipeline, Root } from '../../beam/sdk.js';
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { Server, ServerCredentials } from '@grpc/grpc-js';
import { Context } from 'apache-beam/coders/coders';
import { FullWindowedValueCoder, GlobalWindowCoder, PaneInfoCoder } from 'apache-beam/coders/required_coders';
import {
  BeamFnControl,
  BeamFnData,
  InstructionRequest,
  ProcessBundleDescriptor,
  RemoteGrpcPort,
} from 'apache-beam/proto/beam_fn_api';
import { GlobalWindow } from 'apache-beam/values';
import { ValueCoder } from '../../beam/coders.js';
import { externalEnvironment, toPortable } from '../../beam/portable/graph.js';
import { methodsOf, NO_SIZE_LIMIT } from '../../beam/worker/rpc.js';

export const { Reader, Writer } = createRequire(require.resolve('apache-beam/pvalue'))('protobufjs');

const wireCoder = new FullWindowedValueCoder(new ValueCoder(), new GlobalWindowCoder());

function encode(values) {
  const writer = new Writer();
  const window = new GlobalWindow();
  const rest = {
    windows: [window],
    pane: PaneInfoCoder.ONE_AND_ONLY_FIRING,
    timestamp: window.maxTimestamp(),
  };
  for (const value of values) wireCoder.encode({ value, ...rest }, writer, Context.needsDelimiters);
  return writer.finish();
}

function* decode(bytes) {
  const reader = new Reader(bytes);
  while (reader.pos < reader.len) yield wireCoder.decode(reader, Context.needsDelimiters).value;
}

/** The numbers in a metric's payload. */
export function readVarints(payload: Uint8Array): number[] {
  const reader = new Reader(payload);
  const values = [];
  while (reader.pos < reader.len) values.push(Number(reader.int64()));
  return values;
}

export async function until(condition: () => unknown) {
  // The limit ends the wait of a test that has already failed.
  for (const limit = Date.now() + 50_000; !condition(); await sleep(2)) {
    if (Date.now() > limit) throw new Error(`Never came true: ${condition}`);
  }
}

/** Serves Beam services, given as `[service, handlers]`, on loopback. */
export async function serve(...services) {
  const server = new Server(NO_SIZE_LIMIT);
  for (const [service, handlers] of services) server.addService(methodsOf(service), handlers);
  const port = await promisify(server.bindAsync.bind(server))(
    '127.0.0.1:0',
    ServerCredentials.createInsecure(),
  );
  return { address: `127.0.0.1:${port}`, stop: () => server.forceShutdown() };
}

/** One stage, as a runner would fuse it: a source, what `transform` applies, and a sink. */
function describeStage(transform, address) {
  const pipeline = new Pipeline();
  const input = new Root(pipeline).apply(function source(_, __, proto) {
    proto.spec = { urn: 'beam:runner:source:v1', payload: port() };
    return pipeline.createPCollectionInternal(new ValueCoder());
  });
  input.apply(transform).apply(function sink(_, __, proto) {
    proto.spec = { urn: 'beam:runner:sink:v1', payload: port() };
    return {};
  });
  function port() {
    return RemoteGrpcPort.toBinary({
      apiServiceDescriptor: { url: address },
      coderId: pipeline.getCoderId(wireCoder),
    });
  }
  const { components, rootTransformIds } = toPortable(pipeline.getProto(), externalEnvironment(address));
  const transforms = Object.fromEntries(
    Object.entries(components.transforms).filter(([, { spec }]) => spec?.urn),
  );
  return {
    sourceId: rootTransformIds[0],
    descriptor: ProcessBundleDescriptor.create({ ...components, id: 'stage', transforms }),
  };
}

/** A runner of one stage, which speaks the Fn API's control and data streams to a worker on loopback. */
export async function startFakeRunner(transform) {
  const answers = new Map();
  const outputs = new Map();
  const streams = { control: undefined, data: undefined };
  let nextId = 0;

  const Control = (call) => {
    streams.control = call.on('data', (answer) => answers.get(answer.instructionId)(answer));
  };
  const Data = (call) => {
    streams.data = call.on('data', ({ data }) => {
      for (const chunk of data) {
        const output = outputs.get(chunk.instructionId);
        for (const value of decode(chunk.data)) output.values.push(value);
        if (chunk.isLast) output.complete();
      }
    });
  };
  const GetProcessBundleDescriptor = (_, respond) => respond(null, descriptor);
  const server = await serve(
    [BeamFnControl, { Control, GetProcessBundleDescriptor }],
    [BeamFnData, { Data }],
  );
  const { sourceId, descriptor } = describeStage(transform, server.address);

  /** Sends a control request, such as `ask('finalizeBundle', { instructionId })`, and returns the answer. */
  async function ask(kind, body, instructionId = `request ${nextId++}`) {
    await until(() => streams.control);
    streams.control.write(
      InstructionRequest.create({ instructionId, request: { oneofKind: kind, [kind]: body } }),
    );
    const { error, response } = await new Promise((resolve) => answers.set(instructionId, resolve));
    return { error, ...response[kind] };
  }

  function startBundle() {
    const id = `bundle ${nextId++}`;
    const output = { values: [], complete: undefined };
    const completed = new Promise((resolve) => (output.complete = resolve));
    outputs.set(id, output);
    const answered = ask('processBundle', { processBundleDescriptorId: 'stage' }, id);
    const result = answered.then(async (answer) => {
      if (!answer.error) await completed;
      return { ...answer, outputs: output.values };
    });
    /** Resolves when the transport has taken the chunk. */
    async function send(values, isLast = false) {
      await until(() => streams.data);
      const chunk = { instructionId: id, transformId: sourceId, data: encode(values), isLast };
      await new Promise((resolve) => streams.data.write({ data: [chunk], timers: [] }, resolve));
    }
    return { id, answered, result, send, end: () => send([], true).then(() => result) };
  }

  /** Runs a bundle whose input is these chunks of values. */
  async function runBundle(...chunks) {
    const bundle = startBundle();
    for (const chunk of chunks) await bundle.send(chunk);
    return bundle.end();
  }

  return { ...server, sourceId, descriptor, streams, ask, startBundle, runBundle };
}
