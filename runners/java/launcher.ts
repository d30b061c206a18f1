import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { PortableOptions } from '../../beam/portable/index.js';
import type { Pipeline } from '../../beam/sdk.js';
import { ChatbeamError } from '../../model/errors.js';
import { runJob } from '../portable.js';
import type { RunSettings } from '../run-options.js';
import type { Summary } from '../summary.js';
import type { WorkerSite } from '../worker-site.js';
import { fetchJars, type Jar } from './jars.js';
import { freePorts, LOOPBACK, startJava, type JavaServer, type Jvm } from './java.js';

/** One that we did not start has no `log`. */
export type RunningJobServer = Pick<JavaServer, 'stop'> & { endpoint: string; log?: string };

/** An engine that Beam has a Java job server for. */
export interface Engine extends Pick<Jvm, 'java' | 'env'> {
  name: string;
  jars: readonly Jar[];
  start(jvm: Jvm): Promise<RunningJobServer>;
  job: Pick<PortableOptions, 'jobName' | 'pipelineOptions'>;
}

/** Runs a planned job on a job server that lasts as long as the run. Its log is kept if an error points there. */
export async function runOnEngine(
  pipeline: Pipeline,
  site: WorkerSite,
  settings: RunSettings,
  engine: Engine,
): Promise<Summary> {
  const { signal, onWarning: warn } = settings;
  const folder = await mkdtemp(join(tmpdir(), `chatbeam-${engine.name}-`));
  let server: RunningJobServer | undefined;
  let keepsLog = false;
  try {
    const jars = await fetchJars(engine.jars, { warn, signal });
    server = await engine.start({ java: engine.java, env: engine.env, jars, folder });
    return await runJob(pipeline, site, settings, { ...engine.job, jobEndpoint: server.endpoint });
  } catch (error) {
    if (signal?.aborted && error === signal.reason)
      throw new ChatbeamError('The run was stopped before its job began.');
    keepsLog = error instanceof ChatbeamError && /\blog\b/.test(error.message) && server?.log !== undefined;
    if (keepsLog) (error as Error).message += ` The log is ${server!.log}`;
    throw error;
  } finally {
    await server?.stop();
    if (!keepsLog) await rm(folder, { recursive: true, force: true });
  }
}

/** Starts one of Beam's job servers on loopback. `options` are its engine's own, and `flags` are Java's. */
export async function startJobServer(
  jvm: Jvm,
  {
    mainClass,
    options,
    flags = [],
  }: { mainClass: string; options: Record<string, string>; flags?: string[] },
  signal?: AbortSignal,
): Promise<RunningJobServer> {
  const [port, artifactPort, expansionPort] = await freePorts(3);
  const args = Object.entries({
    'job-host': LOOPBACK,
    'job-port': port,
    'artifact-port': artifactPort,
    'expansion-port': expansionPort,
    'artifacts-dir': join(jvm.folder, 'artifacts'),
    ...options,
  }).map(([name, value]) => `--${name}=${value}`);
  const server = await startJava(
    jvm,
    { mainClass, args, port, flags: ['-XX:+UseParallelGC', ...flags] },
    signal,
  );
  return { ...server, endpoint: `${LOOPBACK}:${port}` };
}
