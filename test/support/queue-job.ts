import './fake-bigquery-transport.js';
import { beginCall } from './call-command.js';
import { startFakeBigQuery } from './fake-bigquery.js';
import { startFakePubSub } from './fake-pubsub.js';
import { eventually, workspace } from './workspace.js';

// The real command and Google's real clients, between our fakes of Pub/Sub and BigQuery.

export const FLAGS = ['--offline', '--json', '--batch-size', '20', '--batch-interval', '50ms'];

export async function createQueueJob() {
  const [pubsub, bigquery] = await Promise.all([startFakePubSub(), startFakeBigQuery()]);
  const topic = pubsub.createTopic();
  const subscription = pubsub.createSubscription(topic);
  const store = workspace();
  const args = ['run', subscription.url, '--out', bigquery.url, ...FLAGS];
  const options = { cwd: store.folder, env: { ...pubsub.env, ...bigquery.env } };
  return {
    ...{ pubsub, bigquery, topic, subscription, store, args, options },
    start: (...flags) => beginCall([...args, ...flags], options),
    /** Stops a run once it has acknowledged everything. */
    async finish(run) {
      await eventually(() => expect(subscription.unacked).toBe(0));
      run.interrupt();
      const { status, stdout, stderr } = await run.ended;
      expect({ status, stderr }).toEqual({ status: 0, stderr: expect.stringContaining('Stopping') });
      return JSON.parse(stdout);
    },
    close: () => Promise.all([pubsub.close(), bigquery.close()]),
  };
}
