import { LATENESS } from '../beam/stream/options.js';
import {
  choice,
  duration,
  SWITCH,
  path,
  text,
  ValueError,
  wholeNumber,
  type OptionType,
} from '../model/option-types.js';
import { resolveOptions, type DefaultsOf, type OptionsOf, type OptionTable } from '../model/options.js';
import { DATAFLOW_OPTIONS } from './dataflow/options.js';

/** A URL would be taken for a path, and its password would become a folder's name. */
const DUCKDB_FILE: OptionType<string> = {
  ...path('FILE'),
  parse(raw, folder) {
    if (/^(\w[\w+]+:\/\/|bigquery:|jsonl:)/.test(String(raw)))
      throw new ValueError('a DuckDB file (--out and --from take URLs)');
    return path('FILE').parse(raw, folder);
  },
};

/** A bare number is days, and `off` is zero. */
const RETENTION: OptionType<number> = {
  ...duration('d'),
  schema: { type: ['string', 'number'] },
  placeholder: 'TIME|off',
  parse(raw) {
    if (/^(off|none|forever)$/i.test(String(raw))) return 0;
    const time = duration('d').parse(raw);
    if (time >= 3_600_000) return time;
    throw new ValueError('an hour or more, such as 90d, or off');
  },
};

/** A number of records, or a share of those read. */
export type RejectionLimit = number | `${number}%`;

function parseRejectionLimit(raw: unknown): RejectionLimit {
  const limit = String(raw).trim();
  if (/^\d+$/.test(limit)) return Number(limit);
  if (/^\d*\.?\d+%$/.test(limit) && parseFloat(limit) <= 100) return limit as RejectionLimit;
  throw new ValueError('a whole number, or a share such as 5%');
}

const REJECTION_LIMIT: OptionType<RejectionLimit> = {
  placeholder: 'N|N%',
  schema: { type: ['string', 'integer'] },
  parse: parseRejectionLimit,
  check: parseRejectionLimit,
};

export const FAILURE_OPTIONS = {
  maxRejected: {
    type: REJECTION_LIMIT,
    about: 'Fail the run if it rejects more records than this. A live run stops at once.',
  },
} as const satisfies OptionTable;

export const DIRECT_OPTIONS = {
  db: { type: DUCKDB_FILE, default: 'chatbeam.duckdb', about: 'The ledger, a DuckDB file.' },
  batchSize: {
    type: wholeNumber(1),
    default: 20_000,
    about: "The most records in one commit. The command takes fewer with Google's sentiment.",
  },
  batchInterval: {
    type: duration(),
    default: '1s',
    about:
      'The longest that a record waits for its batch. A live run with no output waits only 250 ms by default.',
  },
  untilIdle: { type: duration(), about: 'End a live run once nothing has arrived for this long.' },
  outputTimeout: {
    type: duration(),
    default: '30s',
    about: 'How long a finished run waits for an output that is down.',
  },
  rebuild: {
    type: SWITCH,
    about: "Clear the pipeline's state and tables, and compute them again from the stored messages.",
  },
  retention: {
    type: RETENTION,
    about: 'Drop older messages once every output has them, and keep their counts. The ledger remembers it.',
  },
} as const satisfies OptionTable;

export const METRICS_OPTIONS = {
  port: {
    type: wholeNumber(1, 65_535),
    key: 'metricsPort',
    about: 'Serve /healthz and /metrics on this port.',
  },
  host: {
    type: text('HOST'),
    default: '127.0.0.1',
    key: 'metricsHost',
    about: 'The address to serve them on.',
  },
} as const satisfies OptionTable;

/** Not the option's default, since a cluster that the run does not start has a setting of its own. */
export const LOCAL_CHECKPOINT_DIR = 'chatbeam.checkpoints';

export const RUNNER_OPTIONS = {
  runner: {
    type: choice(['direct', 'flink', 'spark', 'portable', 'dataflow'], {
      directrunner: 'direct',
      flinkrunner: 'flink',
      sparkrunner: 'spark',
      portablerunner: 'portable',
      dataflowrunner: 'dataflow',
    }),
    default: 'direct',
    about: 'Where the pipeline runs.',
  },
  jobEndpoint: { type: text('HOST:PORT'), about: "The portable runner's job server." },
  flinkMaster: {
    type: text('HOST:PORT'),
    about: "A Flink cluster's REST address. Without it, a local one starts.",
  },
  parallelism: {
    type: wholeNumber(1, 32_768),
    default: 1,
    about: 'How many copies of each step Flink or Spark runs.',
  },
  checkpointInterval: {
    type: duration('s', 100),
    default: '10s',
    about: "The time between Flink's checkpoints.",
  },
  checkpointDir: {
    type: path('FOLDER'),
    about: `Where they go, as a URL on a cluster. A local Flink resumes from them (${LOCAL_CHECKPOINT_DIR}).`,
  },
  lateness: LATENESS,
  workerCommand: { type: text('COMMAND'), about: 'What starts a worker on the cluster.' },
  workerImage: DATAFLOW_OPTIONS.image,
  workerPool: { type: text('HOST:PORT'), about: 'A running pool of workers.' },
  runnerOptions: DATAFLOW_OPTIONS.passThrough,
} as const satisfies OptionTable;

export const RUN_OPTIONS = {
  ...FAILURE_OPTIONS,
  ...DIRECT_OPTIONS,
  ...RUNNER_OPTIONS,
  dataflow: DATAFLOW_OPTIONS,
};

export const RUN_DEFAULTS = resolveOptions('runPipeline', DIRECT_OPTIONS, {});

export interface Progress {
  /** Records so far. */
  read: number;
  stored: number;
  /** From 0 to 1, where the size of every input is known. */
  fraction?: number;
}

/** Times are in milliseconds. */
export interface RunOptions extends Omit<OptionsOf<typeof RUN_OPTIONS>, 'runnerOptions'> {
  /** Where the direct runner serves `/healthz` and `/metrics`. */
  metrics?: OptionsOf<typeof METRICS_OPTIONS> & { port: number };
  /** Beam's own options for the runner, such as `{ maxBundleSize: 500 }`. They override ours. */
  runnerOptions?: Record<string, unknown>;
  /** The files that define your own steps and connectors, for workers in other processes. Loading them must start no run. */
  modules?: string[];
  /** Stops the run. The direct runner commits what it has read, and returns. */
  signal?: AbortSignal;
  /** Told of each fault that the run survives. By default they go to standard error. */
  onWarning?(message: string): void;
  /** Told how each kind of input is read, on the direct runner. Without `onWarning`, that goes to standard error. */
  onInfo?(message: string): void;
  /** Called after each commit. */
  onProgress?(progress: Progress): void;
}

/** Options with their defaults filled in. */
export type RunSettings = RunOptions &
  DefaultsOf<typeof RUN_OPTIONS> &
  Required<Pick<RunOptions, 'onWarning'>> & {
    /** Told the totals so far, after each batch of an input that has no end. */
    onLiveCounts?(counters: ReadonlyMap<string, number>): void;
    /** Whether `batchInterval` is only the default, and smaller batches would not raise Google's bill. */
    mayCommitSooner?: boolean;
  };
