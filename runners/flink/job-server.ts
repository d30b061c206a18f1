import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { JobServer } from '../../beam/portable/job-server.js';
import type { PipelineProto } from '../../beam/sdk.js';
import { publicForm } from '../../beam/secrets.js';
import { queueReads } from '../../beam/stream/queue-read.js';
import { ChatbeamError } from '../../model/errors.js';
import { schemeOf } from '../../model/urls.js';
import { LOOPBACK, type Jvm } from '../java/java.js';
import { startJobServer, type RunningJobServer } from '../java/launcher.js';

/** For the cluster that the job server starts inside itself. */
const LOCAL_CLUSTER = {
  'rest.bind-address': LOOPBACK,
  'rest.address': LOOPBACK,
  'jobmanager.bind-host': LOOPBACK,
  'taskmanager.bind-host': LOOPBACK,
  'taskmanager.memory.managed.size': '256m',
  'taskmanager.memory.network.min': '256m',
  'taskmanager.memory.network.max': '256m',
  // Its parts share one JVM, so a missed heartbeat means only that the machine is busy.
  'heartbeat.timeout': '10min',
  'pekko.ask.timeout': '10min',
};

/** Left alone, Flink restarts a stream for ever, and says so only in its log. */
const STREAM_RESTARTS = {
  'restart-strategy.type': 'exponential-delay',
  'restart-strategy.exponential-delay.backoff-multiplier': 2,
  'restart-strategy.exponential-delay.attempts-before-reset-backoff': 10,
  'restart-strategy.exponential-delay.reset-backoff-threshold': '10min',
};

export interface JobServerOptions {
  flinkMaster?: string;
  isStream?: boolean;
  /** The checkpoint that a local cluster resumes from. Beam's option for it holds only on other clusters. */
  resumeFrom?: string;
  signal?: AbortSignal;
}

/** Starts Beam's job server for Flink, which submits to `flinkMaster`, or else runs a cluster for each job. */
export async function startFlinkJobServer(
  jvm: Jvm,
  { flinkMaster, isStream, resumeFrom, signal }: JobServerOptions = {},
): Promise<RunningJobServer> {
  const settings = Object.entries(
    flinkMaster
      ? {}
      : {
          ...LOCAL_CLUSTER,
          ...(isStream && STREAM_RESTARTS),
          ...(resumeFrom && { 'execution.savepoint.path': `'${resumeFrom.replaceAll("'", "''")}'` }),
        },
  ).map(([name, value]) => `${name}: ${value}\n`);
  await writeFile(join(jvm.folder, 'config.yaml'), settings.join(''));
  const mainClass = 'org.apache.beam.runners.flink.FlinkJobServerDriver';
  const options = { 'flink-conf-dir': jvm.folder, 'flink-master': flinkMaster ?? '[local]' };
  return startJobServer(jvm, { mainClass, options }, signal);
}

/** Checks that a job server that we did not start can read a stream's queues, as only Flink's can. */
export async function checkJobServer(endpoint: string, pipeline: PipelineProto): Promise<void> {
  const queues = queueReads(pipeline).map(({ input }) => input);
  const server = new JobServer(endpoint);
  try {
    await server.connect();
    const options = await server.optionNames();
    if (!options.includes('flink_master')) {
      throw new ChatbeamError(
        `The job server at ${endpoint} is not Flink's, and has no way to read ${publicForm(queues[0])}. ` +
          'Use --runner direct or flink.',
      );
    }
    if (queues.some((url) => schemeOf(url) === 'pubsub') && !options.includes('pubsub_root_url')) {
      throw new ChatbeamError(
        `The job server at ${endpoint} cannot read Pub/Sub. ` +
          'Add beam-sdks-java-io-google-cloud-platform to its class path, or use --runner flink.',
      );
    }
  } finally {
    server.close();
  }
}
