// Apache Kafka itself, from the jars on Maven Central.
import { join } from 'node:path';
import { promisify } from 'node:util';
import { createCertificate, LOGIN, prepareBroker } from './kafka-broker.mjs';
import { classPath, fetchJars, findJava } from './maven.mjs';
import { LOOPBACK, scratchFolder, serve } from './programs.mjs';

const JARS = ['org.apache.kafka:kafka_2.13:4.1.1', 'org.slf4j:slf4j-simple:1.7.36'];

let launch;

export const kafka = {
  name: 'kafka',
  title: 'Apache Kafka',
  pins: JARS,

  async install({ folder, log }) {
    findJava();
    await fetchJars(JARS, { folder, log });
    await createCertificate({ folder, log });
  },

  async start({ folder, log }) {
    const data = scratchFolder('kafka');
    const { command, args, ports } = await prepareBroker({ folder, data, log });
    launch = () => serve(command, args, { ports, log });
    await launch();
    return {
      TEST_KAFKA_HOST: `${LOOPBACK}:${ports[0]}`,
      TEST_KAFKA_URL: `kafka://${LOOPBACK}:${ports[0]}`,
      TEST_KAFKA_SECURE_HOST: `${LOOPBACK}:${ports[1]}`,
      TEST_KAFKA_CA_FILE: join(folder, 'ca.pem'),
      TEST_KAFKA_USERNAME: LOGIN.username,
      TEST_KAFKA_PASSWORD: LOGIN.password,
      TEST_KAFKA_CLASSPATH: classPath(folder),
    };
  },

  restart: () => launch(),

  async furnish({ TEST_KAFKA_HOST }) {
    const { Admin } = await import('@platformatic/kafka');
    const admin = new Admin({ clientId: 'chatbeam', bootstrapBrokers: [TEST_KAFKA_HOST], retries: 20 });
    // The client's own promises need Node 22.
    await promisify(admin.createTopics).call(admin, { topics: ['chat'], partitions: 3, replicas: 1 });
    await promisify(admin.close).call(admin);
    const url = `kafka://${TEST_KAFKA_HOST}/chat`;
    return { topic: url, input: url };
  },
};
