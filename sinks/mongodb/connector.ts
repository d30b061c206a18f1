import { defineSink } from '../sink.js';

defineSink({
  scheme: ['mongodb', 'mongodb+srv'],
  usage: 'mongodb://HOST/DATABASE',
  create: async (url, context) => (await import('./index.js')).createMongoSink(url, context),
  readBack: async (url) => new (await import('./read-back.js')).MongoReadBack(url),
});
