import { randomUUID } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { sideInputsOf } from '../../beam/portable/groupings.js';
import type { Pipeline } from '../../beam/sdk.js';
import { publicForm } from '../../beam/secrets.js';
import { queueReads } from '../../beam/stream/queue-read.js';
import { isStream } from '../../beam/stream/settings.js';
import { ChatbeamError, describeError } from '../../model/errors.js';
import { digest } from '../../model/hash.js';
import { destinationsOf } from '../../sinks/outputs.js';
import { findSource } from '../../sources/index.js';
import { planJob, runJob } from '../portable.js';
import { LOCAL_CHECKPOINT_DIR, type RunSettings } from '../run-options.js';
import type { Summary } from '../summary.js';
import { localCheckpoints } from './checkpoints.js';
import { JARS } from './jar-list.js';
import { fetchJars } from './jars.js';
import { findJava, type Jvm } from './java.js';
import { startJobServer } from './job-server.js';
import { expandTopics, findTopic, logins, type Topic } from './kafka.js';
import { FlinkMaster } from './master.js';

/** The most workers that a stream's state can be spread over when it resumes. */
const MAX_PARALLELISM = 128;

/** Runs a pipeline on Flink: on the cluster `flinkMaster`, or else on one that lasts as long as the run. */
export async function runOnFlink(pipeline: Pipeline, settings: RunSettings): Promise<Summary> {
  const { signal, onWarning: warn } = settings;
  const master = settings.flinkMaster ? new FlinkMaster(settings.flinkMaster) : undefined;
  // Beam's Flink runner throws a ClassCastException at each checkpoint of a portable side input.
  const [side] = isStream(pipeline.getProto()) ? sideInputsOf(pipeline.getProto()) : [];
  if (side) {
    throw new ChatbeamError(
      `Flink cannot checkpoint a stream with a side input, as "${side.name}" has. ` +
        "Pass the data as the second argument of map, or load it in a step's `setup`.",
    );
  }
  const java = await findJava();
  const site = await planJob(pipeline, settings, true);
  if (master && site.isNearby && !master.isOnThisMachine) {
    throw new ChatbeamError(
      'A cluster on other machines needs workers there. Give --worker-command, --worker-image or --worker-pool.',
    );
  }
  await master?.check();
  const proto = pipeline.getProto();
  const topics = await Promise.all(
    queueReads(proto)
      .filter(({ input }) => findSource(input)?.native?.runners.includes('flink'))
      .map(findTopic),
  );
  const pipelineOptions = await flinkOptions(pipeline, topics, settings);

  const resumeFrom = { ...pipelineOptions, ...settings.runnerOptions }.savepointPath as string | undefined;
  const jobName = `chatbeam-${randomUUID().slice(0, 8)}`;
  const folder = await mkdtemp(join(tmpdir(), 'chatbeam-flink-'));
  let server: Awaited<ReturnType<typeof startJobServer>> | undefined;
  let keepsLog = false;
  try {
    const jvm: Jvm = { java, jars: await fetchJars(JARS, { warn, signal }), folder, env: logins(topics) };
    const expanding = topics.length > 0 ? expandTopics(proto, topics, jvm, signal) : Promise.resolve();
    try {
      expanding.catch(() => {});
      server = await startJobServer(jvm, {
        flinkMaster: master?.address,
        isStream: isStream(proto),
        resumeFrom,
        signal,
      });
    } finally {
      await expanding;
    }
    return await runJob(pipeline, site, settings, { jobEndpoint: server.endpoint, jobName, pipelineOptions });
  } catch (error) {
    if (signal?.aborted && error === signal.reason)
      throw new ChatbeamError('The run was stopped before its job began.');
    keepsLog = error instanceof ChatbeamError && /\blog\b/.test(error.message) && server !== undefined;
    if (keepsLog) (error as Error).message += ` The log is ${server!.log}`;
    throw error;
  } finally {
    await server?.stop();
    if (server && master) await cancelOn(master, jobName, warn);
    if (!keepsLog) await rm(folder, { recursive: true, force: true });
  }
}

async function cancelOn(
  master: FlinkMaster,
  jobName: string,
  warn: (message: string) => void,
): Promise<void> {
  try {
    const checkpoint = await master.cancel(jobName);
    if (checkpoint) warn(`To resume this job, give the runner option savepointPath=${checkpoint}`);
  } catch (error) {
    warn(`Job ${jobName} may still run on ${master.address} (${describeError(error)}). Cancel it there.`);
  }
}

async function flinkOptions(
  pipeline: Pipeline,
  topics: Topic[],
  settings: RunSettings,
): Promise<Record<string, unknown>> {
  const { parallelism, checkpointInterval, checkpointDir, flinkMaster } = settings;
  const common = {
    parallelism,
    // On a cluster this counts for each task manager, whose slots we do not know.
    sdkWorkerParallelism: flinkMaster ? 1 : parallelism,
  };
  // Stages that run at once share a worker's data stream, where a slow one could block the one that feeds it.
  if (!isStream(pipeline.getProto())) return { ...common, executionModeForBatch: 'BATCH_FORCED' };
  const storage = flinkMaster
    ? { stateBackendStoragePath: checkpointDir }
    : await localCheckpoints(checkpointDir ?? LOCAL_CHECKPOINT_DIR, identityOf(pipeline, topics));
  if ('savepointPath' in storage && storage.savepointPath)
    settings.onWarning(`Resuming from ${storage.savepointPath}.`);
  return {
    ...common,
    ...(storage.stateBackendStoragePath && { stateBackend: 'filesystem', ...storage }),
    maxParallelism: Math.max(MAX_PARALLELISM, parallelism),
    checkpointingInterval: Math.ceil(checkpointInterval),
    minPauseBetweenCheckpoints: Math.ceil(checkpointInterval / 2),
    // A bundle's rows must be written before a checkpoint lets their records go.
    finishBundleBeforeCheckpointing: true,
    externalizedCheckpointsEnabled: true,
    retainExternalizedCheckpointsOnCancellation: true,
    maxBundleSize: Math.min(settings.batchSize, 10_000),
    maxBundleTimeMills: Math.max(1, Math.ceil(settings.batchInterval)),
  };
}

/** A checkpoint fits only a job with the same partitions, transforms and outputs. Rules and options may differ. */
function identityOf(pipeline: Pipeline, topics: Topic[]): string {
  const names = Object.values(pipeline.getProto().components!.transforms).map(({ uniqueName }) => uniqueName);
  const outputs = destinationsOf(pipeline).flatMap(({ outputs }) => outputs.map(publicForm));
  return digest(
    JSON.stringify([
      topics.map(({ id, partitions, address }) => [id, partitions, address.group]),
      names,
      outputs,
    ]),
  ).slice(0, 16);
}
