// Lays out Kafka brokers on loopback. Each is also a KRaft controller.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { classPath, findJava } from './maven.mjs';
import { freePort, LOOPBACK, run } from './programs.mjs';

/** These guard nothing: the broker listens on loopback, and holds only what tests invent. */
export const LOGIN = { username: 'chatbeam', password: 'loopback-only' };
const STORE_PASSWORD = 'loopback-only';
const CLUSTER_ID = 'Y2hhdGJlYW0tdGVzdGluZw';
const JVM = ['-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-Djava.net.preferIPv4Stack=true'];

/** Makes the broker's key, and a certificate that is its own authority. */
export async function createCertificate({ folder, log }) {
  const store = ['-alias', 'broker', '-keystore', join(folder, 'broker.p12'), '-storepass', STORE_PASSWORD];
  const key = ['-keyalg', 'EC', '-validity', '36500', '-dname', 'CN=broker', '-ext', `san=ip:${LOOPBACK}`];
  await run('keytool', ['-genkeypair', ...store, ...key], { log });
  await run('keytool', ['-exportcert', ...store, '-rfc', '-file', join(folder, 'ca.pem')], { log });
}

/** `cluster` lists the three ports of every broker, and `index` says which broker this is. */
function settings(folder, data, cluster, index) {
  const [port, securePort, controllerPort] = cluster[index];
  const listeners = `PLAINTEXT://${LOOPBACK}:${port},SASL_SSL://${LOOPBACK}:${securePort}`;
  const login = (mechanism, module) => ({
    [`listener.name.sasl_ssl.${mechanism}.sasl.jaas.config`]: `org.apache.kafka.common.security.${module};`,
  });
  return {
    'process.roles': 'broker,controller',
    'node.id': index + 1,
    'log.dirs': join(data, 'topics'),
    listeners: `${listeners},CONTROLLER://${LOOPBACK}:${controllerPort}`,
    'advertised.listeners': listeners,
    'controller.listener.names': 'CONTROLLER',
    'controller.quorum.voters': cluster.map((ports, at) => `${at + 1}@${LOOPBACK}:${ports[2]}`).join(),
    'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT',
    'ssl.keystore.type': 'PKCS12',
    'ssl.keystore.location': join(folder, 'broker.p12'),
    'ssl.keystore.password': STORE_PASSWORD,
    'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-256,SCRAM-SHA-512',
    ...login('plain', `plain.PlainLoginModule required user_${LOGIN.username}="${LOGIN.password}"`),
    ...login('scram-sha-256', 'scram.ScramLoginModule required'),
    ...login('scram-sha-512', 'scram.ScramLoginModule required'),
    // Logins expire: one long after any test, and one during it.
    'listener.name.sasl_ssl.plain.connections.max.reauth.ms': 3_600_000,
    'listener.name.sasl_ssl.scram-sha-512.connections.max.reauth.ms': 3000,
    'auto.create.topics.enable': false,
    // Tests stamp records with old times.
    'log.retention.ms': -1,
    'log.cleaner.dedupe.buffer.size': 4 * 1024 * 1024,
    'min.insync.replicas': Math.ceil(cluster.length / 2),
    'offsets.topic.replication.factor': cluster.length,
    'offsets.topic.num.partitions': 1,
    'transaction.state.log.replication.factor': 1,
    'transaction.state.log.min.isr': 1,
    'transaction.state.log.num.partitions': 1,
    'group.initial.rebalance.delay.ms': 0,
    'group.min.session.timeout.ms': 1000,
    // A broker that was killed may register again only once its old session has ended.
    'broker.heartbeat.interval.ms': 1000,
    'broker.session.timeout.ms': 6000,
  };
}

export async function brokerPorts() {
  return [await freePort(), await freePort(), await freePort()];
}

/** Prepares the folder `data` for the jars installed in `folder`, and returns how to run the broker. */
export async function prepareBroker({ folder, data, log, cluster, index = 0, heap = '384m' }) {
  cluster ??= [await brokerPorts()];
  const config = join(data, 'server.properties');
  const lines = Object.entries(settings(folder, data, cluster, index)).map(
    ([name, value]) => `${name}=${value}\n`,
  );
  // A properties file is Latin-1, and its backslashes escape.
  const escape = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  writeFileSync(config, lines.join('').replace(/[\\\x7f-\uffff]/g, escape));

  const command = findJava();
  const java = [
    `-Xmx${heap}`,
    ...JVM,
    '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn',
    '-cp',
    classPath(folder),
  ];
  const users = ['256', '512'].flatMap((bits) => [
    '--add-scram',
    `SCRAM-SHA-${bits}=[name=${LOGIN.username},password=${LOGIN.password}]`,
  ]);
  const format = ['kafka.tools.StorageTool', 'format', '-t', CLUSTER_ID, '-c', config, ...users];
  await run(command, [...java, ...format], { log });
  return { command, args: [...java, 'kafka.Kafka', config], ports: cluster[index] };
}
