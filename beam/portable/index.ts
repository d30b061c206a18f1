import type { PipelineProto } from '../sdk.js';
import { JobState_Enum as JobState } from 'apache-beam/proto/beam_job_api';
import { ChatbeamError, describeError } from '../../model/errors.js';
import { startWorkerPool, type WorkerPool } from '../worker/pool.js';
import { waitAtMost } from '../worker/rpc.js';
import { externalEnvironment, toPortable } from './graph.js';
import { JobServer, type JobEnd } from './job-server.js';

/** How long a runner may take to confirm that it has cancelled a job. */
const CANCEL_MILLISECONDS = 10_000;

export interface PortableOptions {
  /** The job server, as `HOST:PORT`. Its runner must be able to reach this machine's loopback address. */
  jobEndpoint: string;
  jobName?: string;
  /** The runner's own options, in camel or snake case. */
  pipelineOptions?: Record<string, unknown>;
  /** Cancels the job. Its output is then incomplete, so the run rejects. */
  signal?: AbortSignal;
  warn(message: string): void;
}

/**
 * Runs a pipeline on a portable runner, with its workers in this process. Returns what the steps counted
 * in the bundles that succeeded.
 */
export async function runPortable(
  pipeline: PipelineProto,
  options: PortableOptions,
): Promise<{ counters: Map<string, number> }> {
  const server = new JobServer(options.jobEndpoint);
  const counters = new Map<string, number>();
  let bundleError: unknown;
  let pool: WorkerPool | undefined;
  try {
    pool = await startWorkerPool({
      warn: (message) => options.warn(message),
      counted: (more) =>
        more.forEach((amount, name) => counters.set(name, (counters.get(name) ?? 0) + amount)),
      failed: (error) => void (bundleError = error),
    });
    const end = await runJob(server, toPortable(pipeline, externalEnvironment(pool.address)), options);
    // Prism dies if the pool has gone before it asks for its worker, even for a job that has ended.
    await waitAtMost(1000, pool.used);
    if (end.state !== JobState.DONE && end.state !== JobState.DRAINED) throw explain(end, bundleError);
  } catch (error) {
    await pool?.close().catch((cause: unknown) => options.warn(teardownError(cause).message));
    throw error;
  } finally {
    server.close();
  }
  await pool.close().catch((cause: unknown) => Promise.reject(teardownError(cause)));
  return { counters };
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

/** A bundle's own error says more than the runner's account of it. */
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
