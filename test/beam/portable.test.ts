import { Pipeline, Root, withName } from '../../beam/sdk.js';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { ArtifactStagingService } from 'apache-beam/proto/beam_artifact_api';
import {
  JobMessage_MessageImportance as Importance,
  JobMessagesResponse,
  JobService,
  JobState_Enum as JobState,
} from 'apache-beam/proto/beam_job_api';
import { ExternalPayload, ParDoPayload } from 'apache-beam/proto/beam_runner_api';
import { Struct } from 'apache-beam/proto/google/protobuf/struct';
import { BeamFnControl, BeamFnExternalWorkerPool, StartWorkerRequest } from 'apache-beam/proto/beam_fn_api';
import { start } from '../../beam/grouping.js';
import { runPortable } from '../../beam/portable/index.js';
import { defineStep } from '../../beam/step.js';
import { Connection } from '../../beam/worker/rpc.js';
import { ChatbeamError } from '../../model/errors.js';
import { serve, until } from '../support/fake-fn-runner.js';
import { workspace } from '../support/workspace.js';

const scale = defineStep({ name: 'scale', process: (number, { factor }) => number * factor });

function graph() {
  const pipeline = new Pipeline();
  start(new Root(pipeline))
    .map(() => 1)
    .apply(withName('empty', (input) => input))
    .apply(scale({ factor: 2 }));
  return pipeline.getProto();
}

const run = (jobEndpoint, options = {}, pipeline = graph()) =>
  runPortable(pipeline, { jobEndpoint, warn() {}, ...options });

let server;
afterEach(() => server?.stop());

/** A job server that stages as Java's do, asks for a worker, and then reports what `job` is told to. */
async function startJobServer(messages = []) {
  const job = { calls: [], setState: (state) => job.states.write({ state }) };
  const Prepare = ({ request }, respond) => {
    Object.assign(job, request);
    const [environment] = Object.values(request.pipeline.components.environments);
    job.poolAddress = ExternalPayload.fromBinary(environment.payload).endpoint.url;
    respond(null, {
      preparationId: 'p',
      stagingSessionToken: 't',
      artifactStagingEndpoint: { url: server.address },
    });
  };
  const ReverseArtifactRetrievalService = (call) =>
    call.on('data', ({ stagingToken, response }) => {
      job.calls.push(`${response.oneofKind ?? 'stage'} ${stagingToken}`);
      if (response.oneofKind) return call.end();
      call.write({
        request: { oneofKind: 'resolveArtifact', resolveArtifact: { artifacts: [], preferredUrns: [] } },
      });
    });
  const Run = async ({ request }, respond) => {
    job.calls.push(`run ${request.preparationId}`);
    await askForWorker(job.poolAddress);
    respond(null, { jobId: 'j' });
  };
  const Cancel = ({ request }, respond) => {
    job.calls.push(`cancel ${request.jobId}`);
    respond(null, { state: JobState.CANCELLING });
    void until(() => job.states).then(() => job.setState(JobState.CANCELLED));
  };
  const GetStateStream = (call) => void (job.states = call);
  const GetMessageStream = (call) => {
    for (const messageResponse of messages) {
      call.write(JobMessagesResponse.create({ response: { oneofKind: 'messageResponse', messageResponse } }));
    }
    call.end();
  };
  server = await serve(
    [JobService, { Prepare, Run, Cancel, GetStateStream, GetMessageStream }],
    [BeamFnControl, { Control() {} }],
    [ArtifactStagingService, { ReverseArtifactRetrievalService }],
  );
  return job;
}

function askForWorker(poolAddress) {
  const pool = new Connection(BeamFnExternalWorkerPool, poolAddress);
  const request = StartWorkerRequest.create({ workerId: 'w', controlEndpoint: { url: server.address } });
  return pool.unary('StartWorker', request).finally(() => pool.close());
}

test('a job has only standard transforms, our coder and a loopback environment, and packs nothing', async () => {
  const job = await startJobServer();
  const original = graph();
  const running = run(
    server.address,
    { jobName: 'mine', pipelineOptions: { maxBundleSize: 5, unset: undefined } },
    original,
  );
  await until(() => job.states);
  job.setState(JobState.RUNNING);
  job.setState(JobState.DONE);
  expect(await running).toEqual({ counters: new Map() });

  const { transforms, coders, environments } = job.pipeline.components;
  const leaves = Object.values(transforms).filter(({ subtransforms }) => subtransforms.length === 0);
  expect(leaves.map(({ spec }) => spec?.urn.split(':')[2])).toEqual(['impulse', 'pardo', 'pardo']);
  expect(Object.keys(leaves[2].outputs)).toEqual(['main', 'rejected']);
  const { payload } = ParDoPayload.fromBinary(leaves[2].spec.payload).doFn;
  expect(JSON.parse(Buffer.from(payload).toString())).toEqual({
    name: 'scale',
    options: { factor: 2 },
    columns: {},
  });
  expect(
    coders[job.pipeline.components.pcollections[Object.values(leaves[1].outputs)[0]].coderId].spec.urn,
  ).toBe('chatbeam:coder:value:v2');
  expect(Object.values(environments)).toMatchObject([{ urn: 'beam:env:external:v1', dependencies: [] }]);
  expect(Struct.toJson(job.pipelineOptions)).toEqual({
    'beam:option:job_name:v1': 'mine',
    'beam:option:max_bundle_size:v1': 5,
  });
  expect(job.calls).toEqual(['stage t', 'resolveArtifactResponse t', 'run p']);
  expect(original).toEqual(graph());
  expect(job.poolAddress).toMatch(/^127\.0\.0\.1:\d+$/);
});

test("a runner's own failure is one line, and its warnings are passed on", async () => {
  const job = await startJobServer([
    { importance: Importance.JOB_MESSAGE_BASIC, messageText: 'starting' },
    { importance: Importance.JOB_MESSAGE_WARNING, messageText: 'few slots' },
    { importance: Importance.JOB_MESSAGE_ERROR, messageText: 'no slots\n\tat Scheduler.run' },
  ]);
  const warn = jest.fn();
  const running = run(server.address, { warn });
  await until(() => job.states);
  job.setState(JobState.FAILED);
  await expect(running).rejects.toThrow(
    new ChatbeamError("The job failed (no slots). See the job server's log."),
  );
  expect(warn.mock.calls).toEqual([['few slots']]);
});

test('an abort cancels a job, and one that comes first submits none', async () => {
  const job = await startJobServer();
  await expect(run(server.address, { signal: AbortSignal.abort() })).rejects.toThrow('was cancelled');
  expect(job.calls).toEqual([]);

  const stopping = new AbortController();
  const running = run(server.address, { signal: stopping.signal });
  await until(() => job.states);
  stopping.abort();
  await expect(running).rejects.toThrow('was cancelled');
  expect(job.calls.at(-1)).toBe('cancel j');
});

test('a worker process that cannot start cancels the job, which would otherwise wait for it', async () => {
  const job = await startJobServer();
  const entry = workspace().file('worker.js', 'process.exit(3)');
  await expect(run(server.address, { workers: { entry } })).rejects.toThrow(
    'A worker could not start (exit status 3)',
  );
  expect(job.calls.at(-1)).toBe('cancel j');
});

test('a job server that goes away is not taken for success', async () => {
  const job = await startJobServer();
  const running = run(server.address);
  await until(() => job.states);
  server.stop();
  await expect(running).rejects.toThrow(/^Lost the job server at .* while job j ran .*$/);
});

test('an endpoint where no job server answers is one line', async () => {
  const rude = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  await once(rude, 'listening');
  const endpoint = `127.0.0.1:${rude.address().port}`;
  const expected = `No Beam job server answers at ${endpoint}. Start one, or correct the job endpoint.`;
  await expect(run(endpoint)).rejects.toThrow(new ChatbeamError(expected));
  await once(rude.close(), 'close');
  await expect(run(endpoint)).rejects.toThrow(new ChatbeamError(expected));

  server = await serve();
  await expect(run(server.address)).rejects.toThrow(/did not take the job .*UNIMPLEMENTED/);
});

test.each(['', '127.0.0.1', 'http://127.0.0.1:0', '127.0.0.1:99999'])(
  'the endpoint %j is refused',
  async (endpoint) => {
    await expect(run(endpoint)).rejects.toThrow('is not HOST:PORT');
  },
);
