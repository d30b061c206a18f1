import type { PipelineProto } from '../sdk.js';
import type { StartWorkerRequest } from 'apache-beam/proto/beam_fn_api';
import { JobState_Enum as JobState } from 'apache-beam/proto/beam_job_api';
import type { FunctionSpec } from 'apache-beam/proto/beam_runner_api';
import { ChatbeamError, describeError } from '../../model/errors.js';
import { describeSecret } from '../secrets.js';
import { isStream } from '../stream/settings.js';
import { startChildWorker, StartFailure } from '../worker/child.js';
import { startWorkerPool, type WorkerPool } from '../worker/pool.js';
import { waitAtMost } from '../worker/rpc.js';
import { Worker, type WorkerEvents } from '../worker/worker.js';
import { externalEnvironment, toPortable } from './graph.js';
import { IdleWatch } from './idle-watch.js';
import { JobServer, type JobEnd } from './job-server.js';

/** How long a runner may take to confirm that it has cancelled a job. */
const CANCEL_MILLISECONDS = 10_000;

/**
 * Where workers run: in this process, in child processes that run the script `entry`, or wherever the runner
 * starts an `environment`. For the first two, the runner must be able to reach this machine's loopback address.
 */
export type Workers = 'here' | { entry: string } | { environment: FunctionSpec };

export interface PortableOptions {
  /** The job server, as `HOST:PORT`. */
  jobEndpoint: string;
  jobName?: string;
  /** The runner's own options, in camel or snake case. */
  pipelineOptions?: Record<string, unknown>;
  /** `here` by default. */
  workers?: Workers;
  /** Cancels the job. That is how a stream ends, but a batch's output is then incomplete, so its run rejects. */
  signal?: AbortSignal;
  /** Cancels a stream once its workers have had nothing to do for this long. Not for an `environment`. */
  untilIdle?: number;
  warn(message: string): void;
  /** Told the totals after each bundle, unless the workers are in an `environment`. */
  counted?(counters: ReadonlyMap<string, number>): void;
}

/** Runs a pipeline on a portable runner. Returns what the steps counted in the bundles that succeeded. */
export async function runPortable(
  pipeline: PipelineProto,
  options: PortableOptions,
): Promise<{ counters: Map<string, number> }> {
  const server = new JobServer(options.jobEndpoint);
  const { workers = 'here' } = options;
  try {
    const isElsewhere = workers !== 'here' && 'environment' in workers;
    const counters = await (isElsewhere
      ? runWithRemoteWorkers(server, pipeline, workers.environment, options)
      : runWithLocalWorkers(server, pipeline, workers, options));
    return { counters };
  } finally {
    server.close();
  }
}

async function runWithRemoteWorkers(
  server: JobServer,
  pipeline: PipelineProto,
  environment: FunctionSpec,
  options: PortableOptions,
): Promise<Map<string, number>> {
  const secrets: Record<string, string> = {};
  const portable = toPortable(pipeline, environment, secrets);
  for (const [name, value] of Object.entries(secrets)) {
    options.warn(
      `The job holds no secret, so its workers need ${name} set to ${describeSecret(name, value)}.`,
    );
  }
  const end = await runJob(server, portable, options);
  if (!isSuccess(end, pipeline, options.signal)) throw explain(end, undefined);
  return server.counters(end.jobId).catch((error: unknown) => {
    options.warn(`The runner did not report the job's counters: ${describeError(error)}`);
    return new Map();
  });
}

async function runWithLocalWorkers(
  server: JobServer,
  pipeline: PipelineProto,
  workers: 'here' | { entry: string },
  options: PortableOptions,
): Promise<Map<string, number>> {
  const [counters, secrets] = [new Map<string, number>(), {}];
  const fatalFailure = new AbortController();
  const idle = new IdleWatch(isStream(pipeline) ? options.untilIdle : undefined);
  let bundleError: unknown;
  const events: WorkerEvents = {
    warn: (message) => options.warn(message),
    counted(more) {
      more.forEach((amount, name) => counters.set(name, (counters.get(name) ?? 0) + amount));
      options.counted?.(counters);
    },
    failed(error) {
      bundleError = error;
      if (error instanceof StartFailure) fatalFailure.abort(error);
      if (!isStream(pipeline)) return;
      idle.expectStart();
      // A runner retries a stream for ever, even after a fault that only the user can fix.
      if (error instanceof ChatbeamError) fatalFailure.abort(error);
      else options.warn(`A bundle failed, and the runner may try it again: ${describeError(error)}`);
    },
  };
  const start = (request: StartWorkerRequest) => {
    const own = { ...events, busy: idle.addWorker() };
    return workers === 'here'
      ? new Worker(request.workerId, request.controlEndpoint!.url, own, { secrets })
      : startChildWorker(workers.entry, request, own, secrets);
  };
  let pool: WorkerPool | undefined;
  try {
    pool = await startWorkerPool(start);
    const signal = AbortSignal.any([
      fatalFailure.signal,
      idle.signal,
      ...(options.signal ? [options.signal] : []),
    ]);
    const portable = toPortable(pipeline, externalEnvironment(pool.address), secrets);
    const end = await runJob(server, portable, { ...options, signal });
    // Prism dies if the pool has gone before it asks for its worker, even for a job that has ended.
    await waitAtMost(1000, pool.used);
    fatalFailure.signal.throwIfAborted();
    if (!isSuccess(end, pipeline, signal)) throw explain(end, bundleError);
  } catch (error) {
    await pool?.close().catch((cause: unknown) => options.warn(teardownError(cause).message));
    throw error;
  }
  await pool.close().catch((cause: unknown) => Promise.reject(teardownError(cause)));
  return counters;
}

function isSuccess({ state }: JobEnd, pipeline: PipelineProto, signal?: AbortSignal): boolean {
  if (state === JobState.CANCELLED) return isStream(pipeline) && signal?.aborted === true;
  return state === JobState.DONE || state === JobState.DRAINED;
}

async function runJob(server: JobServer, pipeline: PipelineProto, options: PortableOptions): Promise<JobEnd> {
  const { jobName = 'chatbeam', pipelineOptions = {}, signal } = options;
  const preparationId = await unlessAborted(signal, async () => {
    await server.connect();
    return server.prepare(pipeline, jobName, pipelineOptions);
  });
  if (preparationId === undefined) throw cancelled();
  const jobId = await server.run(preparationId);
  const ending = server.follow(jobId, (message) => options.warn(message));
  let end: JobEnd | undefined;
  const ended = ending.then((found) => void (end = found));
  ended.catch(() => {});
  await unlessAborted(signal, () => ended);
  if (!end)
    await waitAtMost(
      CANCEL_MILLISECONDS,
      server.cancel(jobId).then(() => ended),
    );
  if (end) return end;
  throw new ChatbeamError(
    `The server at ${options.jobEndpoint} did not confirm that job ${jobId} was cancelled. Cancel it there.`,
  );
}

/** The result of `work`, or undefined as soon as `signal` aborts. */
function unlessAborted<Result>(
  signal: AbortSignal | undefined,
  work: () => Promise<Result>,
): Promise<Result | undefined> {
  return new Promise((resolve, reject) => {
    const onAbort = () => resolve(undefined);
    if (signal?.aborted) return onAbort();
    signal?.addEventListener('abort', onAbort, { once: true });
    void work()
      .then(resolve, reject)
      .finally(() => signal?.removeEventListener('abort', onAbort));
  });
}

/** Explains a failed job. A bundle's own error is preferred, since the runner's message has less detail. */
function explain({ state, error }: JobEnd, bundleError: unknown): ChatbeamError {
  if (state === JobState.CANCELLED) return cancelled();
  if (state === JobState.UPDATED)
    return new ChatbeamError('Another job replaced this one. Follow it on the runner.');
  if (bundleError instanceof ChatbeamError) return bundleError;
  if (bundleError !== undefined) {
    return new ChatbeamError(`The job failed: ${describeError(bundleError)}`, { cause: bundleError });
  }
  return new ChatbeamError(`The job failed (${error ?? 'no reason was given'}). See the job server's log.`);
}

function cancelled(): ChatbeamError {
  return new ChatbeamError('The job was cancelled, so its output is incomplete. Run it again to finish.');
}

function teardownError(cause: unknown): ChatbeamError {
  return cause instanceof ChatbeamError
    ? cause
    : new ChatbeamError(`A step's teardown failed: ${describeError(cause)}`, { cause });
}
