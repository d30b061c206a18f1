import { defineSink } from '../sink.js';

defineSink({
  scheme: ['postgres', 'postgresql'],
  usage: 'postgres://HOST/DATABASE',
  create: async (url, context) => (await import('./index.js')).createPostgresSink(url, context),
  readBack: async (url) => new (await import('./read-back.js')).PostgresReadBack(url),
  sql: async (url) => (await import('./sql.js')).openPostgres(url),
});
