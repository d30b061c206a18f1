import { BIGQUERY_OPTIONS } from '../../clients/bigquery-options.js';
import { defineSource } from '../source.js';

defineSource({
  scheme: 'bigquery',
  usage: 'bigquery:PROJECT.DATASET',
  options: BIGQUERY_OPTIONS,
  open: async (url, context) => (await import('./source.js')).openBigQuery(url, context),
  check: async (url) => (await import('../../clients/bigquery-check.js')).checkDataset(url),
});
