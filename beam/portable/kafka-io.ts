import type { PipelineProto } from '../sdk.js';
import {
  ExpansionRequest,
  ExpansionService,
  type ExpansionResponse,
} from 'apache-beam/proto/beam_expansion_api';
import { Environment } from 'apache-beam/proto/beam_runner_api';
import { ExternalConfigurationPayload } from 'apache-beam/proto/external_transforms';
import { AtomicType, Schema, type FieldType } from 'apache-beam/proto/schema';
import { ChatbeamError, describeError } from '../../model/errors.js';
import { protobuf } from '../coders.js';
import type { QueueRead } from '../stream/queue-read.js';
import { Connection } from '../worker/rpc.js';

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
  const spec = { urn: URN, payload: configuration(read) };
  const { main } = transform.outputs;
  const {
    components,
    transform: expanded,
    requirements,
  } = await expand(
    address,
    ExpansionRequest.create({
      components: {},
      transform: { uniqueName: transform.uniqueName, spec },
      namespace: `${main}_`,
    }),
  );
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

async function expand(address: string, request: ExpansionRequest): Promise<ExpansionResponse> {
  const connection = new Connection(ExpansionService, address);
  try {
    const response = await connection.unary<ExpansionResponse>('Expand', request);
    if (response.error) throw new Error(response.error.split('\n\tat ', 1)[0]);
    return response;
  } catch (cause) {
    throw new ChatbeamError(`Beam's KafkaIO could not be set up: ${describeError(cause)}`, { cause });
  } finally {
    connection.close();
  }
}

/** One row and its schema. The SDK's row coder has no maps, so the row is written here. */
function configuration({ topic, consumerConfig }: KafkaIoRead): Uint8Array {
  const type = (typeInfo: FieldType['typeInfo']): FieldType => ({ nullable: false, typeInfo });
  const string = type({ oneofKind: 'atomicType', atomicType: AtomicType.STRING });
  const boolean = type({ oneofKind: 'atomicType', atomicType: AtomicType.BOOLEAN });
  const fields = {
    consumer_config: type({ oneofKind: 'mapType', mapType: { keyType: string, valueType: string } }),
    topics: type({ oneofKind: 'arrayType', arrayType: { elementType: string } }),
    key_deserializer: string,
    value_deserializer: string,
    timestamp_policy: string,
    commit_offset_in_finalize: boolean,
  };
  const row = new protobuf.Writer().uint32(Object.keys(fields).length).bytes(new Uint8Array());
  const list = (length: number, texts: string[]): void => {
    // A length is big-endian, and this writer's `fixed32` is not.
    row.fixed32(Buffer.from(Uint32Array.of(length).buffer).readUInt32BE());
    for (const text of texts) row.string(text);
  };
  list(Object.keys(consumerConfig).length, Object.entries(consumerConfig).flat());
  list(1, [topic]);
  // Use processing time for the watermark, so that one record's event time cannot make another late.
  row.string(BYTES).string(BYTES).string('ProcessingTime').bool(true);
  const schema = Schema.create({ fields: Object.entries(fields).map(([name, type]) => ({ name, type })) });
  return ExternalConfigurationPayload.toBinary({ schema, payload: row.finish() });
}
