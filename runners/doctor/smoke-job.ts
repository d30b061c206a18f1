// The smoke test's job: the standard pipeline, on the user's runner and workers, with nothing else of the user's run.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Root } from '../../beam/sdk.js';
import { Backoff } from '../../model/backoff.js';
import { ChatbeamError } from '../../model/errors.js';
import { pickOptions } from '../../model/options.js';
import { analyze } from '../../pipelines/analyze.js';
import { write } from '../../sinks/write.js';
import { read } from '../../sources/read.js';
import { hasEnded, type Job } from '../dataflow/api.js';
import type { Plan } from '../dataflow/index.js';
import { Tuning } from '../dataflow/tuning.js';
import { RUNNER_OPTIONS, type RunOptions } from '../run-options.js';
import { runPipeline } from '../run-pipeline.js';
import { PHRASE } from './smoke-chat.js';
import type { Temporary } from './smoke-resources.js';

const CANCEL_TIMEOUT = 10 * 60_000;
/** Runner options that belong to the user's own job, or that would make this one larger. */
const NOT_INHERITED = [
  'secrets',
  'transform_name_mapping',
  'staging_location',
  'num_workers',
  'max_num_workers',
  'savepoint_path',
];

export interface SmokeJob extends Temporary {
  start(subscription: string, dataset: string): Promise<string | void>;
  /** Throws if it has ended. Otherwise it may give the last error that it has reported. */
  look(): Promise<string | undefined>;
}

const graph = (subscription: string, dataset: string) => (root: Root) =>
  root
    .apply(read(subscription))
    .apply(analyze({ phrases: [PHRASE] }))
    .apply(write([dataset]));

function inherited(options: Record<string, unknown> = {}): Record<string, unknown> {
  const isKept = ([name, value]: [string, unknown]): boolean => {
    const one = new Tuning({ [name]: value });
    return NOT_INHERITED.every((other) => one.text(other) === undefined);
  };
  return Object.fromEntries(Object.entries(options).filter(isKept));
}

/** A job that this process follows: on the direct runner, Flink or a job server. */
export function followedJob(options: RunOptions): SmokeJob {
  const stopping = new AbortController();
  let [folder, lastWarning]: (string | undefined)[] = [];
  let running: Promise<unknown> | undefined;
  let end: { error: unknown } | undefined;
  return {
    title: 'the job',
    command:
      options.runner === undefined || options.runner === 'direct'
        ? ''
        : "cancel the job in the runner's own console",
    async start(subscription, dataset) {
      folder = await mkdtemp(join(tmpdir(), 'chatbeam-smoke-'));
      running = runPipeline(graph(subscription, dataset), {
        ...pickOptions(RUNNER_OPTIONS, options),
        runnerOptions: inherited(options.runnerOptions),
        db: ':memory:',
        // A cluster's checkpoints are its own affair, and the user's folder must not get this job's.
        checkpointDir: options.flinkMaster || options.runner === 'portable' ? undefined : folder,
        modules: options.modules,
        signal: stopping.signal,
        onWarning: (message) => options.onWarning?.((lastWarning = message)),
      });
      running.then(
        () => (end = { error: new ChatbeamError('The job ended before the messages were stored.') }),
        (error: unknown) => (end = { error }),
      );
    },
    async look() {
      if (end) throw end.error;
      return lastWarning;
    },
    async remove() {
      const hadEnded = end !== undefined;
      stopping.abort();
      try {
        if (!hadEnded) await running;
      } finally {
        if (folder) await rm(folder, { recursive: true, force: true });
      }
    },
  };
}

/** A stream with one worker, which stages its files in `tempLocation`. */
export function dataflowJob(
  options: RunOptions,
  { jobs, image }: Plan,
  jobName: string,
  tempLocation: string,
): SmokeJob {
  const { project, region } = jobs;
  let job: Job | undefined;
  return {
    title: 'the job',
    command: `chatbeam job cancel ${jobName} --project ${project} --region ${region}`,
    async start(subscription, dataset) {
      const passThrough = {
        ...inherited({ ...options.runnerOptions, ...options.dataflow?.passThrough }),
        max_num_workers: '1',
      };
      const { dataflow } = await runPipeline(graph(subscription, dataset), {
        runner: 'dataflow',
        dataflow: { project, region, image, jobName, tempLocation, async: true, passThrough },
        modules: options.modules,
        onWarning: options.onWarning,
      });
      job = dataflow!.job as Job;
      return job.consoleUrl;
    },
    async look() {
      const now = await jobs.get(job!.id);
      const error = await jobs.lastError(now).catch(() => undefined);
      if (!hasEnded(now)) return error;
      throw new ChatbeamError(
        `The job is ${now.state} (${error ?? 'no reason was given'}). See ${now.consoleUrl}`,
      );
    },
    async remove() {
      // A submission whose answer was lost has made a job all the same. One that cannot be looked at may still be cancelled.
      let now = job ? await jobs.get(job.id).catch(() => job) : await jobs.active(jobName);
      if (!now || hasEnded(now)) return;
      await jobs.stop(now, 'cancel');
      const deadline = Date.now() + CANCEL_TIMEOUT;
      for (const backoff = new Backoff(100, 10_000); !hasEnded(now); now = await jobs.get(now.id)) {
        if (Date.now() > deadline)
          throw new ChatbeamError(`It is still ${now.state} ten minutes after it was cancelled.`);
        await backoff.wait();
      }
    },
  };
}
