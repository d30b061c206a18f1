import { BIGQUERY_OPTIONS } from '../../clients/bigquery-options.js';
import { defineSink } from '../sink.js';

defineSink({
  scheme: 'bigquery',
  usage: 'bigquery:PROJECT.DATASET',
  options: BIGQUERY_OPTIONS,
  create: async (url, context) => (await import('./index.js')).createBigQuerySink(url, context),
  readBack: async (url, options) => new (await import('./read-back.js')).BigQueryReadBack(url, options),
  sql: async (url, options) => (await import('./sql.js')).openBigQuery(url, options),
  check: async (url) => (await import('../../clients/bigquery-check.js')).checkDataset(url),
});
