import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { freePorts, LOOPBACK, startJava, type JavaServer, type Jvm } from './java.js';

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
export async function startJobServer(
  jvm: Jvm,
  { flinkMaster, isStream, resumeFrom, signal }: JobServerOptions = {},
): Promise<JavaServer & { endpoint: string }> {
  const [port, artifactPort, expansionPort] = await freePorts(3);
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
  const args = Object.entries({
    'job-host': LOOPBACK,
    'job-port': port,
    'artifact-port': artifactPort,
    'expansion-port': expansionPort,
    'artifacts-dir': join(jvm.folder, 'artifacts'),
    'flink-conf-dir': jvm.folder,
    'flink-master': flinkMaster ?? '[local]',
  }).map(([name, value]) => `--${name}=${value}`);
  const mainClass = 'org.apache.beam.runners.flink.FlinkJobServerDriver';
  const server = await startJava(jvm, { mainClass, args, port, flags: ['-XX:+UseParallelGC'] }, signal);
  return { ...server, endpoint: `${LOOPBACK}:${port}` };
}
