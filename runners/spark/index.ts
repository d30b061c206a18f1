import type { Pipeline } from '../../beam/sdk.js';
import { publicForm } from '../../beam/secrets.js';
import { queueReads } from '../../beam/stream/queue-read.js';
import { ChatbeamError } from '../../model/errors.js';
import { findJava, LOOPBACK } from '../java/java.js';
import { runOnEngine, startJobServer } from '../java/launcher.js';
import { planJob } from '../portable.js';
import type { RunSettings } from '../run-options.js';
import type { Summary } from '../summary.js';
import { JARS } from './jar-list.js';

const MAIN_CLASS = 'org.apache.beam.runners.spark.SparkJobServerDriver';

const LOCAL_SPARK = {
  'spark.ui.enabled': false,
  'spark.driver.host': LOOPBACK,
  'spark.driver.bindAddress': LOOPBACK,
  // Its parts share one JVM, so a missed heartbeat means only that the machine is busy.
  'spark.network.timeout': '10min',
};

/** Left alone, Beam stops the workers after each stage, and starts them again for the next. */
const KEEP_WORKERS_MILLISECONDS = 3_600_000;

/** Runs a batch on a Spark that lasts as long as the run. */
export async function runOnSpark(pipeline: Pipeline, settings: RunSettings): Promise<Summary> {
  const { parallelism, signal } = settings;
  const [queue] = queueReads(pipeline.getProto());
  if (queue) {
    throw new ChatbeamError(
      `--runner spark runs only batches, and ${publicForm(queue.input)} is a stream. Use --runner direct or flink.`,
    );
  }
  if (settings.flinkMaster ?? settings.jobEndpoint) {
    throw new ChatbeamError(
      '--runner spark starts a Spark of its own, so drop --flink-master and --job-endpoint. ' +
        "For a cluster, start Beam's job server there, and use --runner portable.",
    );
  }
  const java = await findJava('Spark');
  const site = await planJob(pipeline, settings, true);
  const server = {
    mainClass: MAIN_CLASS,
    options: { 'spark-master-url': `local[${parallelism}]` },
    flags: Object.entries(LOCAL_SPARK).map(([name, value]) => `-D${name}=${value}`),
  };
  return runOnEngine(pipeline, site, settings, {
    name: 'spark',
    java,
    jars: JARS,
    env: { SPARK_LOCAL_IP: LOOPBACK },
    start: (jvm) => startJobServer(jvm, server, signal),
    job: {
      pipelineOptions: {
        sdkWorkerParallelism: parallelism,
        environmentCacheMillis: KEEP_WORKERS_MILLISECONDS,
      },
    },
  });
}
