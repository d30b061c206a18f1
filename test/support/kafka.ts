import { randomUUID } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { Admin } from '@platformatic/kafka';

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
export async function createTopic(host: string, partitions = 3, configs: Record<string, string> = {}) {
  const topic = `chat-${randomUUID()}`;
  async function administer<Result>(work: (admin: Admin) => Promise<Result>): Promise<Result> {
    const admin = new Admin({ clientId: 'test', bootstrapBrokers: [host], retries: 20, retryDelay: 250 });
    try {
      return await work(admin);
    } finally {
      await admin.close();
    }
  }
  const settings = Object.entries(configs).map(([name, value]) => ({ name, value }));
  await administer((admin) =>
    admin.createTopics({ topics: [topic], partitions, replicas: 1, configs: settings }),
  );
  await until(() => administer((admin) => admin.metadata({ topics: [topic] })));
  return {
    topic,
    url: `kafka://${host}/${topic}`,
    /** Read as a group of its own, which has the topic's name. */
    input: `kafka://${host}/${topic}?group=${topic}&session_timeout=6`,
    administer,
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
