// Pub/Sub's stand-in: the in-memory server that Google's Go client is tested against.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildWithGo, EXE, freePort, LOOPBACK, serve } from './programs.mjs';

const source = fileURLToPath(new URL('pstest', import.meta.url));

export const pubsub = {
  name: 'pubsub',
  title: "Go's pstest",
  pins: ['main.go', 'go.mod', 'go.sum'].map((file) => readFileSync(join(source, file), 'utf8')),

  install({ folder, log }) {
    return buildWithGo(['build', '-o', join(folder, `pstest${EXE}`), '.'], { cwd: source, log });
  },

  async start({ folder, log }) {
    const port = await freePort();
    await serve(join(folder, `pstest${EXE}`), [`${LOOPBACK}:${port}`], { ports: [port], log });
    return { TEST_PUBSUB_HOST: `${LOOPBACK}:${port}` };
  },

  async furnish({ TEST_PUBSUB_HOST }) {
    const { PubSub } = await import('@google-cloud/pubsub');
    const { PassThroughClient } = await import('google-auth-library');
    const client = new PubSub({
      projectId: 'chatbeam-test',
      apiEndpoint: TEST_PUBSUB_HOST,
      authClient: new PassThroughClient(),
    });
    const [topic] = await client.createTopic('chat');
    const [subscription] = await topic.createSubscription('chat', { ackDeadlineSeconds: 10 });
    await client.close();
    return {
      env: { PUBSUB_EMULATOR_HOST: TEST_PUBSUB_HOST },
      topic: `pubsub:${topic.name}`,
      input: `pubsub:${subscription.name}`,
    };
  },
};
