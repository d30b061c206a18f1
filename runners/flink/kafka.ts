import { readWithKafkaIo } from '../../beam/portable/kafka-io.js';
import type { PipelineProto } from '../../beam/sdk.js';
import type { QueueRead } from '../../beam/stream/queue-read.js';
import { parseKafkaUrl, type KafkaAddress } from '../../clients/kafka-address.js';
import { ChatbeamError } from '../../model/errors.js';

/** Kafka's client reads its login from this variable of Flink's JVMs, which keeps it out of the graph. */
const LOGIN_VARIABLE = 'CHATBEAM_KAFKA_JAAS';

export interface Topic {
  read: QueueRead;
  address: KafkaAddress;
  /** The topic's id, which changes if the topic is deleted and created again. */
  id: string;
  partitions: number;
}

/** Checks that a read's topic can be reached. */
export async function findTopic(read: QueueRead): Promise<Topic> {
  const address = parseKafkaUrl(read.input);
  const { Cluster } = await import('../../clients/kafka.js');
  const cluster = new Cluster(address);
  try {
    const { id, partitionsCount } = await cluster.describeTopic();
    read.tellDecoder({ topicId: id });
    return { read, address, id, partitions: partitionsCount };
  } catch (error) {
    const { message } = cluster.explain(error);
    throw new ChatbeamError(message, { cause: error });
  } finally {
    cluster.close();
  }
}

function loginVariable({ sasl }: KafkaAddress): string {
  return `${LOGIN_VARIABLE}_${sasl!.mechanism.split('-')[0]}`;
}

/** The variables that Flink's JVMs need in order to log in. */
export function logins(topics: Topic[]): Record<string, string> {
  const quoted = (text: string): string => `"${text.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`;
  const entries = topics.flatMap(({ address }) => {
    if (!address.sasl) return [];
    const { mechanism, username, password } = address.sasl;
    const module = mechanism === 'PLAIN' ? 'plain.PlainLoginModule' : 'scram.ScramLoginModule';
    const login = `required username=${quoted(username)} password=${quoted(password)};`;
    return [[loginVariable(address), `org.apache.kafka.common.security.${module} ${login}`]];
  });
  return Object.fromEntries(entries) as Record<string, string>;
}

function consumerConfig(address: KafkaAddress): Record<string, string> {
  const { brokers, group, tls, sasl } = address;
  return {
    'bootstrap.servers': brokers
      .map(({ host, port }) => `${host.includes(':') ? `[${host}]` : host}:${port}`)
      .join(),
    'group.id': group,
    'auto.offset.reset': 'earliest',
    'isolation.level': 'read_committed',
    'enable.auto.commit': 'false',
    'allow.auto.create.topics': 'false',
    'security.protocol': `${sasl ? 'SASL_' : ''}${tls ? 'SSL' : 'PLAINTEXT'}`,
    ...(tls?.ca && { 'ssl.truststore.type': 'PEM', 'ssl.truststore.certificates': tls.ca }),
    ...(sasl && {
      'sasl.mechanism': sasl.mechanism,
      'sasl.jaas.config': `\${env:${loginVariable(address)}}`,
      'config.providers': 'env',
      'config.providers.env.class': 'org.apache.kafka.common.config.provider.EnvVarConfigProvider',
    }),
  };
}

/** Fills a topic's read in with KafkaIO, which the expansion service at `service` builds. */
export function expandTopic(
  pipeline: PipelineProto,
  { read, address }: Topic,
  service: string,
): Promise<void> {
  const settings = { topic: address.topic, consumerConfig: consumerConfig(address) };
  return readWithKafkaIo(pipeline, read, service, settings);
}
