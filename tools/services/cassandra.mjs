// Apache Cassandra itself, from the jars on Maven Central: one small node on loopback.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { classPath, fetchJars, findJava } from './maven.mjs';
import { freePort, LOOPBACK, scratchFolder, serve } from './programs.mjs';

const JARS = ['org.apache.cassandra:cassandra-all:5.0.5'];

const JVM = ['-Xmx768m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-Djava.net.preferIPv4Stack=true'];

/** The parts of the JDK that Cassandra reaches into. */
const INTERNALS = [
  ...['java.io', 'java.lang', 'java.lang.reflect', 'java.nio', 'java.util', 'java.util.concurrent'],
  ...['java.util.concurrent.atomic', 'jdk.internal.misc', 'jdk.internal.ref', 'sun.nio.ch'],
].map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`);

const LOGGING = `<configuration>
  <appender name="out" class="ch.qos.logback.core.ConsoleAppender">
    <encoder><pattern>%date %level %msg%n</pattern></encoder>
  </appender>
  <root level="WARN"><appender-ref ref="out"/></root>
</configuration>`;

function settings(port, storagePort) {
  const seeds = [{ seeds: `${LOOPBACK}:${storagePort}` }];
  return {
    listen_address: LOOPBACK,
    rpc_address: LOOPBACK,
    native_transport_port: port,
    storage_port: storagePort,
    seed_provider: [{ class_name: 'org.apache.cassandra.locator.SimpleSeedProvider', parameters: seeds }],
    partitioner: 'org.apache.cassandra.dht.Murmur3Partitioner',
    endpoint_snitch: 'SimpleSnitch',
    num_tokens: 1,
    commitlog_sync: 'periodic',
    commitlog_sync_period: '10s',
    auto_snapshot: false,
    // The node shares its cores with other tests.
    ...Object.fromEntries(['read_', 'range_', 'write_', ''].map((kind) => [`${kind}request_timeout`, '30s'])),
  };
}

export const cassandra = {
  name: 'cassandra',
  title: 'Apache Cassandra',
  pins: JARS,

  async install({ folder, log }) {
    findJava();
    await fetchJars(JARS, { folder, log });
  },

  async start({ folder, log }) {
    const data = scratchFolder('cassandra');
    const [config, logging] = [join(data, 'cassandra.yaml'), join(data, 'logback.xml')];
    const port = await freePort();
    writeFileSync(config, JSON.stringify(settings(port, await freePort())));
    writeFileSync(logging, LOGGING);
    const properties = Object.entries({
      'cassandra.config': pathToFileURL(config),
      'cassandra.storagedir': data,
      'cassandra-foreground': true,
      'logback.configurationFile': logging,
      // A lone node has no peers to wait for, and nothing that must outlast it.
      'cassandra.skip_wait_for_gossip_to_settle': 0,
      'cassandra.ring_delay_ms': 0,
      'cassandra.test.flush_local_schema_changes': false,
      'cassandra.unsafesystem': true,
    }).map(([name, value]) => `-D${name}=${value}`);
    const agent = readdirSync(join(folder, 'lib')).find((jar) => jar.startsWith('jamm-'));
    const args = [...JVM, ...INTERNALS, ...properties, `-javaagent:${join(folder, 'lib', agent)}`];
    const main = ['-cp', classPath(folder), 'org.apache.cassandra.service.CassandraDaemon'];
    await serve(findJava(), [...args, ...main], { ports: [port], log });
    return { TEST_CASSANDRA_HOST: `${LOOPBACK}:${port}` };
  },
};
