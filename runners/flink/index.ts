import { randomUUID } from 'node:crypto';
import { sideInputsOf } from '../../beam/portable/groupings.js';
import type { Pipeline } from '../../beam/sdk.js';
import { publicForm } from '../../beam/secrets.js';
import { isStream } from '../../beam/stream/settings.js';
import { ChatbeamError, describeError } from '../../model/errors.js';
import { digest } from '../../model/hash.js';
import { destinationsOf } from '../../sinks/outputs.js';
import { findJava, type Jvm } from '../java/java.js';
import { runOnEngine, type RunningJobServer } from '../java/launcher.js';
import { planJob } from '../portable.js';
import { LOCAL_CHECKPOINT_DIR, type RunSettings } from '../run-options.js';
import type { Summary } from '../summary.js';
import { localCheckpoints } from './checkpoints.js';
import { JARS } from './jar-list.js';
import { checkJobServer, startFlinkJobServer } from './job-server.js';
import { logins } from './kafka.js';
import { FlinkMaster } from './master.js';
import { JARS as PUBSUB_JARS } from './pubsub-jar-list.js';
import { pubSubOptions, pubSubVariables } from './pubsub.js';
import { expandQueues, findQueues, type Queues } from './queues.js';

/** The most workers that a stream's state can be spread over when it resumes. */
const MAX_PARALLELISM = 128;

/**
 * Runs a pipeline on Flink: on the cluster `flinkMaster`, or else on one that lasts as long as the run. With
 * `jobEndpoint`, it goes through that job server and not one of our own.
 */
export async function runOnFlink(
  pipeline: Pipeline,
  settings: RunSettings,
  jobEndpoint?: string,
): Promise<Summary> {
  const { signal, onWarning: warn } = settings;
  const proto = pipeline.getProto();
  const master = settings.flinkMaster ? new FlinkMaster(settings.flinkMaster) : undefined;
  const site = await planJob(pipeline, settings, true);
  if (master && site.isNearby && !master.isOnThisMachine) {
    throw new ChatbeamError(
      'A cluster on other machines needs workers there. Give --worker-command, --worker-image or --worker-pool.',
    );
  }
  if (jobEndpoint) await checkJobServer(jobEndpoint, proto);
  // Beam's Flink runner throws a ClassCastException at each checkpoint of a portable side input.
  const [side] = isStream(proto) ? sideInputsOf(proto) : [];
  if (side) {
    throw new ChatbeamError(
      `Flink cannot checkpoint a stream with a side input, as "${side.name}" has. ` +
        "Pass the data as the second argument of map, or load it in a step's `setup`.",
    );
  }
  const java = await findJava('Flink');
  await master?.check();
  const queues = await findQueues(proto, settings);
  const readsPubSub = queues.subscriptions.length > 0;
  const pipelineOptions = {
    ...(await flinkOptions(pipeline, queues, settings, !master && !jobEndpoint)),
    ...(jobEndpoint && master && { flinkMaster: master.address }),
  };
  const given: Record<string, unknown> = { ...pipelineOptions, ...settings.runnerOptions };
  const resumeFrom = given.savepointPath as string | undefined;
  const jobName = `chatbeam-${randomUUID().slice(0, 8)}`;

  let hasStarted = false;
  async function start(jvm: Jvm): Promise<RunningJobServer> {
    const options = { flinkMaster: master?.address, isStream: isStream(proto), resumeFrom, signal };
    const starting = jobEndpoint
      ? { endpoint: jobEndpoint, async stop() {} }
      : startFlinkJobServer(jvm, options);
    const [, expansion] = await Promise.allSettled([starting, expandQueues(proto, queues, jvm, signal)]);
    const server = await starting;
    hasStarted = expansion.status === 'fulfilled';
    if (expansion.status === 'fulfilled') return server;
    await server.stop();
    throw expansion.reason;
  }

  try {
    return await runOnEngine(pipeline, site, settings, {
      name: 'flink',
      java,
      jars: readsPubSub ? [...JARS, ...PUBSUB_JARS] : JARS,
      env: { ...logins(queues.topics), ...(readsPubSub && pubSubVariables()) },
      start,
      job: { jobName, pipelineOptions },
    });
  } finally {
    if (master && hasStarted) await cancelOn(master, jobName, warn);
    else if (jobEndpoint && hasStarted) {
      // Beam's job server only stops following a job that it is told to cancel.
      warn(
        `Job ${jobName} may still run on Flink. Cancel it there, and next time give --flink-master to have that done.`,
      );
    }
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
  queues: Queues,
  settings: RunSettings,
  isOwnCluster: boolean,
): Promise<Record<string, unknown>> {
  const { parallelism, checkpointInterval, checkpointDir } = settings;
  const common = {
    parallelism,
    // On a cluster this counts for each task manager, whose slots we do not know.
    sdkWorkerParallelism: isOwnCluster ? parallelism : 1,
  };
  // Stages that run at once share a worker's data stream, where a slow one could block the one that feeds it.
  if (!isStream(pipeline.getProto())) return { ...common, executionModeForBatch: 'BATCH_FORCED' };
  const storage = isOwnCluster
    ? await localCheckpoints(checkpointDir ?? LOCAL_CHECKPOINT_DIR, identityOf(pipeline, queues))
    : { stateBackendStoragePath: checkpointDir };
  if ('savepointPath' in storage && storage.savepointPath)
    settings.onWarning(`Resuming from ${storage.savepointPath}.`);
  return {
    ...common,
    ...(storage.stateBackendStoragePath && { stateBackend: 'filesystem', ...storage }),
    // Beam starts four readers of a subscription for each unit of `maxParallelism`, so Pub/Sub leaves it to Flink.
    ...(queues.subscriptions.length > 0
      ? pubSubOptions()
      : { maxParallelism: Math.max(MAX_PARALLELISM, parallelism) }),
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

/** A checkpoint fits only a job with the same queues, partitions, transforms and outputs. Rules and options may differ. */
function identityOf(pipeline: Pipeline, { topics, subscriptions }: Queues): string {
  const names = Object.values(pipeline.getProto().components!.transforms).map(({ uniqueName }) => uniqueName);
  const outputs = destinationsOf(pipeline).flatMap(({ outputs }) => outputs.map(publicForm));
  return digest(
    JSON.stringify([
      [
        ...topics.map(({ id, partitions, address }) => [id, partitions, address.group]),
        ...subscriptions.map(({ name }) => name),
      ],
      names,
      outputs,
    ]),
  ).slice(0, 16);
}
