import { defineSink } from '../sink.js';

defineSink({
  scheme: 'cassandra',
  usage: 'cassandra://HOST/KEYSPACE',
  create: async (url) => new (await import('./index.js')).CassandraSink(url),
  readBack: async (url) => new (await import('./read-back.js')).CassandraReadBack(url),
});
