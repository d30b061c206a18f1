import { fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { Admin, Consumer } from '@platformatic/kafka';

/** Waits for a condition. One that throws has not been met yet. */
export async function until(condition: () => unknown, what = String(condition)): Promise<void> {
  const deadline = Date.now() + 90_000;
  for (let failure; ; await delay(50)) {
    try {
      if (await condition()) return;
    } catch (error) {
      failure = error;
    }
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${what}`, { cause: failure });
  }
}

/** A new topic on a real broker, which is inspected by other means than the code under test. */
export async function createTopic(
  host: string,
  partitions = 3,
  configs: Record<string, string> = {},
  replicas = 1,
) {
  const topic = `chat-${randomUUID()}`;
  async function administer<Result>(work: (admin: Admin) => Promise<Result>): Promise<Result> {
    const admin = new Admin({
      clientId: 'test',
      bootstrapBrokers: host.split(','),
      retries: 20,
      retryDelay: 250,
    });
    try {
      return await work(admin);
    } finally {
      await admin.close();
    }
  }
  const settings = Object.entries(configs).map(([name, value]) => ({ name, value }));
  await administer((admin) =>
    admin.createTopics({ topics: [topic], partitions, replicas, configs: settings }),
  );
  /** The number of records in it. */
  async function size(): Promise<number> {
    const consumer = new Consumer({ clientId: 'test', groupId: 'unused', bootstrapBrokers: host.split(',') });
    const ends = await consumer.listOffsets({ topics: [topic] }).finally(() => consumer.close());
    return ends.get(topic).reduce((sum, end) => sum + Number(end), 0);
  }
  // A topic is in the metadata before its leaders take records. Each is ready once it gives its offsets.
  await until(async () => (await size()) === 0);
  return {
    topic,
    url: `kafka://${host}/${topic}`,
    /** Read as a group of its own, which has the topic's name. */
    input: `kafka://${host}/${topic}?group=${topic}&session_timeout=6`,
    administer,
    size,
    /** The offsets that this group has committed, by partition. */
    async committed(): Promise<number[]> {
      const [{ topics }] = await administer((admin) => admin.listConsumerGroupOffsets({ groups: [topic] }));
      const offsets = Array<number>(partitions).fill(0);
      for (const { partitionIndex, committedOffset } of topics[0]?.partitions ?? []) {
        offsets[partitionIndex] = Number(committedOffset);
      }
      return offsets;
    },
  };
}

/** Starts three real brokers that no other test uses. */
export async function startCluster() {
  const child = fork(join(__dirname, '../../tools/services/kafka-cluster.mjs'), { execArgv: [] });
  const exited = once(child, 'exit');
  async function answer() {
    const gone = exited.then(() =>
      Promise.reject(new Error('The Kafka cluster failed to start or restart.')),
    );
    return (await Promise.race([once(child, 'message'), gone]))[0];
  }
  return {
    hosts: (await answer()) as string,
    /** Stops a broker with a signal, and returns once it listens again. */
    restart: (index: number, signal: string) => (child.send({ index, signal }), answer()),
    stop: () => (child.connected && child.disconnect(), exited),
  };
}
