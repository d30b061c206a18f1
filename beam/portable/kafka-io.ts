import type { PipelineProto } from '../sdk.js';
import { Environment } from 'apache-beam/proto/beam_runner_api';
import type { QueueRead } from '../stream/queue-read.js';
import { expandInJava } from './expansion.js';

const URN = 'beam:transform:org.apache.beam:kafka_read_with_metadata:v1';
const BYTES = 'org.apache.kafka.common.serialization.ByteArrayDeserializer';

export interface KafkaIoRead {
  topic: string;
  /** The settings of Kafka's Java consumer. They go into the graph. */
  consumerConfig: Record<string, string>;
}

/** Replaces a queue's placeholder with Beam's KafkaIO, which the Java expansion service at `address` builds. */
export async function readWithKafkaIo(
  pipeline: PipelineProto,
  { transform }: QueueRead,
  address: string,
  read: KafkaIoRead,
): Promise<void> {
  const { main } = transform.outputs;
  const {
    components,
    transform: expanded,
    requirements,
  } = await expandInJava(address, transform, {
    title: 'KafkaIO',
    urn: URN,
    configuration: {
      consumer_config: read.consumerConfig,
      topics: [read.topic],
      key_deserializer: BYTES,
      value_deserializer: BYTES,
      // Use processing time for the watermark, so that one record's event time cannot make another late.
      timestamp_policy: 'ProcessingTime',
      commit_offset_in_finalize: true,
    },
  });
  // Its few Java steps run inside the runner's own JVM, which needs neither Docker nor staged jars.
  for (const id of Object.keys(components!.environments)) {
    const { capabilities } = components!.environments[id];
    components!.environments[id] = Environment.create({ urn: 'EMBEDDED', capabilities });
  }
  // Our steps already read the collection `main`, so Java's output takes that name.
  const [output] = Object.values(expanded!.outputs);
  for (const { outputs } of Object.values(components!.transforms)) {
    for (const tag of Object.keys(outputs)) if (outputs[tag] === output) outputs[tag] = main;
  }
  const ours = pipeline.components!;
  ours.pcollections[main].coderId = components!.pcollections[output].coderId;
  delete components!.pcollections[output];
  for (const kind of [
    'transforms',
    'pcollections',
    'coders',
    'windowingStrategies',
    'environments',
  ] as const) {
    Object.assign(ours[kind], components![kind]);
  }
  pipeline.requirements = [...new Set([...pipeline.requirements, ...requirements])];
  Object.assign(transform, { spec: undefined, subtransforms: expanded!.subtransforms });
}
