import { randomUUID } from 'node:crypto';
import { PubSub } from '@google-cloud/pubsub';
import { PassThroughClient } from 'google-auth-library';

const { TEST_PUBSUB_HOST, TEST_BIGQUERY_HOST, TEST_BIGQUERY_STORAGE_HOST } = process.env;
if (!TEST_PUBSUB_HOST || !TEST_BIGQUERY_HOST)
  throw new Error('This needs the emulators. Run `npm run test:services`.');

export const PROJECT = 'chatbeam-test';

/** The variables that point the command at pstest and bqemulator. */
export const EMULATORS = {
  PUBSUB_EMULATOR_HOST: TEST_PUBSUB_HOST,
  BIGQUERY_EMULATOR_HOST: TEST_BIGQUERY_HOST,
  BIGQUERY_STORAGE_EMULATOR_HOST: TEST_BIGQUERY_STORAGE_HOST,
};

/** A new topic, subscription and dataset with one name, and the URL of each. */
export async function createResources() {
  process.env.PUBSUB_EMULATOR_HOST = TEST_PUBSUB_HOST;
  const admin = new PubSub({ projectId: PROJECT, authClient: new PassThroughClient() });
  const name = `main_${randomUUID().slice(0, 8)}`;
  const [topic] = await admin.createTopic(name);
  // This is Google's default. pstest would report none, and Beam's Java read needs one.
  const [subscription] = await topic.createSubscription(name, { ackDeadlineSeconds: 10 });
  await admin.close();
  const response = await fetch(`http://${TEST_BIGQUERY_HOST}/bigquery/v2/projects/${PROJECT}/datasets`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ datasetReference: { projectId: PROJECT, datasetId: name } }),
  });
  expect(response.status).toBe(200);
  return {
    name,
    topic: `pubsub:${topic.name}`,
    subscription: `pubsub:${subscription.name}`,
    dataset: `bigquery:${PROJECT}.${name}`,
  };
}
