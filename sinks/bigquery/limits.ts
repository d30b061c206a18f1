import { CALL_DEADLINE } from '../../clients/bigquery.js';

/** Times are in milliseconds. */
export interface Limits {
  callDeadline: number;
  /** The most that one streamed request carries. BigQuery's limit is 10 MB. */
  requestBytes: number;
  /** The most that one load job carries. */
  loadBytes: number;
  /** How long a write waits for a load job. The next try finds the same job. */
  loadDeadline: number;
  /** The first pause between looks at a running job. */
  pollInterval: number;
  /** A table gets this many load jobs at once, then one more each `loadInterval`: 1,460 of its 1,500 a day. */
  loadBurst: number;
  loadInterval: number;
}

export const LIMITS: Limits = {
  callDeadline: CALL_DEADLINE,
  requestBytes: 8_000_000,
  loadBytes: 32_000_000,
  loadDeadline: 300_000,
  pollInterval: 250,
  loadBurst: 500,
  loadInterval: 90_000,
};
