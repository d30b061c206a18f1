import { readWithDataflow, toDataflow } from '../../beam/dataflow.js';
import { origins } from '../../beam/origins.js';
import type { Pipeline } from '../../beam/sdk.js';
import { queueReads } from '../../beam/stream/queue-read.js';
import { isStream } from '../../beam/stream/settings.js';
import { parseStorageUrl, upload } from '../../clients/storage.js';
import { Backoff } from '../../model/backoff.js';
import { ChatbeamError, describeError } from '../../model/errors.js';
import { resolveOptions } from '../../model/options.js';
import { findSink } from '../../sinks/index.js';
import { findSource } from '../../sources/index.js';
import { UNREAD_INPUTS } from '../../sources/read.js';
import { pipelineFiles } from '../load-pipeline.js';
import type { RunSettings } from '../run-options.js';
import { IncompleteRunError, summarise, type Summary } from '../summary.js';
import { describeCode } from '../worker-code.js';
import { hasEnded, Jobs, type Job } from './api.js';
import { checkBucket, checkImage, checkSecret, howToBuild, problemsOf } from './checks.js';
import { DATAFLOW_OPTIONS, type DataflowOptions, type Submission } from './options.js';
import { endsOf, refuseUnfit, type Ends } from './plan.js';
import { jobRequest, type JobRequest } from './request.js';
import { workerSecrets, type WorkerSecret } from './secrets.js';
import { Tuning } from './tuning.js';
import { CODE_URL_OPTION, SECRETS_OPTION, sha256 } from './worker.js';

/** A job that is ready to submit. */
interface PreparedJob {
  request: JobRequest;
  /** What to stage, by URL. */
  files: Map<string, Uint8Array>;
  secrets: WorkerSecret[];
}

type Target = ReturnType<typeof targetOf>;

/** Submits a pipeline. It follows a batch to its end, and a stream until it runs. */
export async function runOnDataflow(
  pipeline: Pipeline,
  settings: RunSettings,
): Promise<Summary & { dataflow: Submission }> {
  const { onWarning: warn, dataflow: options = {}, signal } = settings;
  const { jobs, request, files, checks } = await planSubmission(pipeline, settings);
  const problems = await problemsOf(
    [...checkEnds(endsOf(pipeline)), ...Object.values(checks).map((check) => check())],
    warn,
  );
  const submission = { url: jobs.url, request };
  const nothing = summarise(new Map());
  if (options.dryRun) {
    for (const problem of problems) warn(problem);
    return { ...nothing, dataflow: submission };
  }
  if (problems.length > 0) throw new ChatbeamError(`Nothing was submitted. ${problems.join(' ')}`);

  await Promise.all([...files].map(([url, bytes]) => upload(url, bytes)));
  if (signal?.aborted) throw new ChatbeamError('The run was stopped before its job began.');
  const job = await jobs.create(request);
  if (options.async && !hasEnded(job)) return { ...nothing, dataflow: { ...submission, job } };
  if (isStream(pipeline.getProto())) {
    settings.onInfo?.(`Waiting for Dataflow job ${job.id} to start: ${job.consoleUrl}`);
    return { ...nothing, dataflow: { ...submission, job: await follow(jobs, job, 'running', settings) } };
  }
  warn(`Waiting for Dataflow job ${job.id}: ${job.consoleUrl}`);
  const ended = await follow(jobs, job, 'done', settings);
  const counters = await jobs.counters(ended);
  const summary = { ...summarise(counters), dataflow: { ...submission, job: ended } };
  const unread = counters.get(UNREAD_INPUTS);
  if (!unread) return summary;
  const problem = `${unread} of the inputs could not be read. The workers' logs say why: ${job.consoleUrl}`;
  throw new IncompleteRunError([problem], summary);
}

export type Plan = Target & PreparedJob & { buckets: string[]; checks: Record<string, () => Promise<void>> };

/** Prepares a job and changes nothing. Its `checks`, by name, cover all but its inputs and outputs. */
export async function planSubmission(pipeline: Pipeline, settings: RunSettings): Promise<Plan> {
  const { dataflow: options = {} } = settings;
  refuseUnfit(pipeline, settings);
  const target = targetOf(options);
  const job = await prepareJob(pipeline, target, endsOf(pipeline), settings);
  const urls = [target.tempLocation, ...job.files.keys()];
  const buckets = [...new Set(urls.map((url) => parseStorageUrl(url).bucket))];
  const checks: Plan['checks'] = {};
  for (const bucket of buckets) checks[`Bucket ${bucket}`] = () => checkBucket(bucket, target.jobs.region);
  checks.Image = () => checkImage(target.image);
  for (const secret of job.secrets) checks[`Secret ${secret.variable}`] = () => checkSecret(secret);
  checks[`Job name ${target.name}`] = () => claimName(target.jobs, job.request, options);
  return { ...target, ...job, buckets, checks };
}

function targetOf(options: DataflowOptions) {
  const { project, region, tempLocation, image, jobName } = resolveOptions(
    'Dataflow',
    DATAFLOW_OPTIONS,
    options,
  );
  const needed = {
    '--project PROJECT': project ?? process.env.GOOGLE_CLOUD_PROJECT,
    '--region REGION': region,
    '--temp_location gs://BUCKET/FOLDER': tempLocation,
    '--sdk_container_image IMAGE': image,
  };
  const missing = Object.entries(needed).flatMap(([flag, value]) => (value ? [] : flag));
  if (missing.length > 0) {
    const home = `${region ?? 'REGION'}-docker.pkg.dev/${needed['--project PROJECT']?.replace(':', '/') ?? 'PROJECT'}`;
    const remedy = image ? '' : ` ${howToBuild(`${home}/chatbeam/chatbeam:latest`)}`;
    throw new ChatbeamError(`Dataflow needs more options. Give ${missing.join(', ')}.${remedy}`);
  }
  if (!/^[a-z]([a-z\d-]{0,1022}[a-z\d])?$/.test(jobName)) {
    throw new ChatbeamError(
      `${JSON.stringify(jobName)} cannot name a job. Use lower-case letters, digits and inner dashes, starting with a letter.`,
    );
  }
  parseStorageUrl(tempLocation!);
  return {
    jobs: new Jobs({ project, region }),
    name: jobName,
    image: image!,
    tempLocation: tempLocation!,
  };
}

async function prepareJob(
  pipeline: Pipeline,
  target: Target,
  ends: Ends,
  settings: RunSettings,
): Promise<PreparedJob> {
  const { jobs, name, image, tempLocation } = target;
  const { project, region } = jobs;
  const { modules = pipelineFiles(), dataflow: options = {} } = settings;
  if (modules.length === 0 && origins().hasOthers) {
    throw new ChatbeamError(
      "Dataflow's workers cannot load this program's own steps. Name their files in `modules`.",
    );
  }
  const tuning = new Tuning({ ...settings.runnerOptions, ...options.passThrough });
  const proto = pipeline.getProto();
  const idAttribute = tuning.text('id_attribute') ?? 'id';
  for (const read of queueReads(proto)) {
    const subscription = read.input.trim().replace(/^pubsub:(\/\/)?|\/$/g, '');
    readWithDataflow(read, subscription, idAttribute === 'none' ? '' : idAttribute);
  }
  const graph = toDataflow(proto, image);
  const code = Buffer.from(await describeCode(modules, { sharesDisk: false }));

  const staging = tuning.text('staging_location') ?? tempLocation;
  parseStorageUrl(staging);
  // A name that follows the content cannot overwrite what a running job still reads.
  const urlOf = (kind: string, bytes: Uint8Array) =>
    `${staging.replace(/\/+$/, '')}/${name}/${kind}-${sha256(bytes)}`;
  const [graphUrl, codeUrl] = [urlOf('graph', graph.bytes), urlOf('code', code)];

  const variables = ends.targets.flatMap(
    (url) => /^(?:discord:|slack:)?env:(.*)/s.exec(url.trim())?.[1] ?? [],
  );
  const needs = { named: tuning.mapping('secrets') ?? {}, concealed: graph.secrets, variables };
  const secrets = workerSecrets(needs, project, name);
  const listed = secrets.map(({ variable, version }) => `${variable}=${version}`).join();
  const facts = {
    ...{ project, region, name, image, tempLocation, isStream: isStream(proto) },
    graph: { url: graphUrl, sha256: sha256(graph.bytes), environments: graph.environments },
    workerOptions: { [CODE_URL_OPTION]: codeUrl, ...(listed && { [SECRETS_OPTION]: listed }) },
  };
  const request = jobRequest(facts, tuning, settings.onWarning);
  if (options.update && !facts.isStream)
    throw new ChatbeamError('Only a stream can be updated. Drop --update.');
  if (request.transformNameMapping && !options.update) {
    throw new ChatbeamError('--transform_name_mapping is for an update. Add --update, or drop it.');
  }
  return { request, secrets, files: new Map([[graphUrl, graph.bytes] as const, [codeUrl, code]]) };
}

function checkEnds({ inputs, outputs, targets, rules }: Ends): Promise<void>[] {
  return [
    ...[...new Set(inputs)].flatMap((url) => findSource(url)?.check?.(url) ?? []),
    ...[...new Set([...outputs, ...targets, ...rules])].flatMap((url) => findSink(url)?.check?.(url) ?? []),
  ];
}

/** Checks that the name is free or, for an update, notes in the request which job has it. */
async function claimName(jobs: Jobs, request: JobRequest, { update }: DataflowOptions): Promise<void> {
  const running = await jobs.active(request.name);
  if (update && running) request.replaceJobId = running.id;
  else if (update) {
    throw new ChatbeamError(
      `No job named ${request.name} is running, so there is none to update. Drop --update.`,
    );
  } else if (running) {
    throw new ChatbeamError(
      `A job named ${request.name} is ${running.state} (${running.id}). Add --update to replace it, or give another --job_name.`,
    );
  }
}

async function follow(
  jobs: Jobs,
  submitted: Job,
  goal: 'running' | 'done',
  settings: RunSettings,
): Promise<Job> {
  const { signal, dataflow } = settings;
  const goesOn = `The job goes on: see \`chatbeam job status ${submitted.id} --project ${jobs.project} --region ${jobs.region}\`.`;
  let job = submitted;
  for (const backoff = new Backoff(100, 15_000); !hasEnded(job) && job.state !== goal;) {
    await backoff.wait(signal);
    if (signal?.aborted) {
      // A replacement may have taken over the old job's state already, and cancelling would lose that.
      if (dataflow?.update) throw new ChatbeamError(`The run was stopped during an update. ${goesOn}`);
      await jobs.stop(job, 'cancel');
      job = { ...job, state: 'cancelled' };
      break;
    }
    job = await jobs.get(job.id).catch((cause: unknown) => {
      throw new ChatbeamError(`${describeError(cause)} ${goesOn}`, { cause });
    });
  }
  if (job.state === goal) return job;
  if (job.state !== 'failed') {
    const outcome = goal === 'done' ? ', so its output is incomplete' : ' as it started';
    throw new ChatbeamError(`The job was ${job.state}${outcome}. Run it again.`);
  }
  const reason = await jobs.lastError(job).catch(() => undefined);
  throw new ChatbeamError(`The job failed (${reason ?? 'no reason was given'}). See ${job.consoleUrl}`);
}
