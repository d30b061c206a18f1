import { appendFileSync } from 'node:fs';
import { openPublisher } from '../../../sinks/index.js';
import { startFakePubSub } from '../fake-pubsub.js';
import { createTopic } from '../kafka.js';
import { jsonLines } from '../workspace.js';

// Each input takes lines, has faults of its own, and knows when a run has finished with it.

const nothing = async () => {};

export async function fileInput(store) {
  const url = store.file('chat.jsonl', '');
  return {
    url,
    env: {},
    add: async (lines) => appendFileSync(url, jsonLines(lines)),
    faults: {},
    heal: nothing,
    isDrained: undefined,
    close: nothing,
  };
}

export async function pubSubInput() {
  const server = await startFakePubSub();
  const topic = server.createTopic();
  const subscription = server.createSubscription(topic);
  return {
    url: subscription.url,
    env: server.env,
    add: async (lines) => lines.forEach((line) => topic.publish(line)),
    faults: {
      'dropped connections': () => server.dropStreams(),
      redelivery: () => subscription.release(),
      'lost acknowledgements': () => (server.loseAcks = true),
    },
    heal: async () => (server.loseAcks = false),
    isDrained: async () => subscription.unacked === 0,
    close: () => server.close(),
  };
}

export async function kafkaInput() {
  const topic = await createTopic(process.env.TEST_KAFKA_HOST);
  const publisher = await openPublisher(topic.url);
  let published = 0;
  return {
    // The next run waits until the killed one's session has ended.
    url: topic.input.replace(/session_timeout=\d+/, 'session_timeout=2'),
    env: {},
    async add(lines) {
      await publisher.publish(lines.map((payload) => ({ payload })));
      published += lines.length;
    },
    faults: {},
    heal: nothing,
    isDrained: async () => (await topic.committed()).reduce((sum, offset) => sum + offset) === published,
    close: () => publisher.close(),
  };
}
