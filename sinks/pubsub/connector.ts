import type { Publisher } from '../publisher.js';
import { defineSink } from '../sink.js';
import { createTopicSink } from '../topic.js';

const publisher = async (url: string): Promise<Publisher> =>
  (await import('./publisher.js')).createPubSubPublisher(url);

defineSink({
  scheme: 'pubsub',
  usage: 'pubsub:projects/P/topics/T',
  create: (url) => createTopicSink(url, publisher),
  publisher,
  check: async (url) => (await import('../../clients/pubsub.js')).checkPubSub(url, 'topic'),
});
