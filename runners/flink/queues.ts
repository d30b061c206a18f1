import { groupingsOf } from '../../beam/portable/groupings.js';
import { readWithPubsubIo } from '../../beam/portable/pubsub-io.js';
import type { PipelineProto } from '../../beam/sdk.js';
import { queueReads } from '../../beam/stream/queue-read.js';
import { schemeOf } from '../../model/urls.js';
import { freePorts, LOOPBACK, startJava, type Jvm } from '../java/java.js';
import type { RunSettings } from '../run-options.js';
import { expandTopic, findTopic, type Topic } from './kafka.js';
import { findSubscription, type Subscription } from './pubsub.js';

/** The queues that a job reads with Beam's Java connectors. */
export interface Queues {
  topics: Topic[];
  subscriptions: Subscription[];
}

/** Checks that each queue of a graph can be read. */
export async function findQueues(pipeline: PipelineProto, settings: RunSettings): Promise<Queues> {
  const reads = (scheme: string) => queueReads(pipeline).filter(({ input }) => schemeOf(input) === scheme);
  const topics = await Promise.all(reads('kafka').map(findTopic));
  const subscriptions = await Promise.all(reads('pubsub').map((read) => findSubscription(read, settings)));
  const windowed = groupingsOf(pipeline).find(({ isStream }) => isStream);
  if (windowed && subscriptions.length > 0) {
    settings.onWarning(
      `On Flink, "${windowed.name}" closes its windows only while Pub/Sub has a steady flow of messages. ` +
        'For a quiet stream or a replay, read Kafka or use the direct runner.',
    );
  }
  return { topics, subscriptions };
}

/**
 * Fills in each queue's read. The job server's own expansion service always builds one as a splittable DoFn, so
 * this starts another, which builds a source that Flink itself runs and checkpoints.
 */
export async function expandQueues(
  pipeline: PipelineProto,
  { topics, subscriptions }: Queues,
  jvm: Jvm,
  signal?: AbortSignal,
): Promise<void> {
  if (topics.length + subscriptions.length === 0) return;
  const [port] = await freePorts(1);
  const service = await startJava(
    jvm,
    {
      mainClass: 'org.apache.beam.sdk.expansion.service.ExpansionService',
      args: [String(port), '--experiments=use_deprecated_read', '--defaultEnvironmentType=EMBEDDED'],
      flags: ['-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1'],
      port,
    },
    signal,
  );
  try {
    const address = `${LOOPBACK}:${port}`;
    for (const topic of topics) await expandTopic(pipeline, topic, address);
    for (const { read, name } of subscriptions) await readWithPubsubIo(pipeline, read, address, name);
  } finally {
    await service.stop();
  }
}
