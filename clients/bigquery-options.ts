import { BYTE_SIZE } from '../model/byte-size.js';
import type { OptionsOf, OptionTable } from '../model/options.js';

export const BIGQUERY_OPTIONS = {
  maxBytesBilled: {
    type: BYTE_SIZE,
    about: 'Refuse a BigQuery statement that would bill more than this. The dashboard has 50GB unless told.',
  },
} as const satisfies OptionTable;

export type BigQueryOptions = OptionsOf<typeof BIGQUERY_OPTIONS>;
