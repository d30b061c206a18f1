import type { Publisher } from '../publisher.js';
import { defineSink } from '../sink.js';
import { createTopicSink } from '../topic.js';

const publisher = async (url: string): Promise<Publisher> =>
  (await import('./index.js')).createKafkaPublisher(url);

defineSink({
  scheme: 'kafka',
  usage: 'kafka://HOST/TOPIC',
  create: (url) => createTopicSink(url, publisher),
  publisher,
});
