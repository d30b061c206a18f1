import { defineSink } from '../sink.js';

defineSink({
  scheme: 'bigquery',
  usage: 'bigquery:PROJECT.DATASET',
  create: async (url, context) => (await import('./index.js')).createBigQuerySink(url, context),
  readBack: async (url) => new (await import('./read-back.js')).BigQueryReadBack(url),
  sql: async (url) => (await import('./sql.js')).openBigQuery(url),
  check: async (url) => (await import('../../clients/bigquery-check.js')).checkDataset(url),
});
