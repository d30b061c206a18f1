import type { DataflowOptions } from './dataflow/options.js';

export interface Progress {
  /** Records so far. */
  read: number;
  stored: number;
  /** From 0 to 1, where the size of every input is known. */
  fraction?: number;
}

/** Times are in milliseconds. */
export interface RunOptions {
  /** Where the direct runner serves `/healthz` and `/metrics`. The host is `127.0.0.1` by default. */
  metrics?: { port: number; host?: string };
  /** `direct` by default. */
  runner?: 'direct' | 'flink' | 'portable' | 'dataflow';
  dataflow?: DataflowOptions;
  /** For `portable`: the job server, as `HOST:PORT`. */
  jobEndpoint?: string;
  /** For `flink`: a cluster's REST address, as `HOST:PORT`. Without it, the run starts a cluster of its own. */
  flinkMaster?: string;
  /** For `flink`: how many copies of each step run at once. 1 by default. */
  parallelism?: number;
  /** For a stream on `flink`: the time between checkpoints. Ten seconds by default. */
  checkpointInterval?: number;
  /**
   * Where those go. A cluster that the run starts uses the folder `chatbeam.checkpoints` by default, and
   * resumes from it. For a `flinkMaster` it is a URL, and by default the cluster's own setting.
   */
  checkpointDir?: string;
  /** For a stream on another runner: how long `dedup` remembers, and a window takes late counts. An hour by default. */
  lateness?: number;
  /** For workers on a cluster, give one: the command that starts one there, an image, or a pool's `HOST:PORT`. */
  workerCommand?: string;
  workerImage?: string;
  workerPool?: string;
  /** The files that define your own steps, for workers in other processes. Loading them must start no run. */
  modules?: string[];
  /** Beam's own options for the runner, such as `{ maxBundleSize: 500 }`. They override ours. */
  runnerOptions?: Record<string, unknown>;
  /** The direct runner's ledger and store: a DuckDB file, or `:memory:`. `chatbeam.duckdb` by default. */
  db?: string;
  /** How long the direct runner's store keeps messages, from now on. Zero is for ever. */
  retention?: number;
  /** The most records in one commit. */
  batchSize?: number;
  /** The longest that a record waits for its batch to fill. */
  batchInterval?: number;
  /** Ends a run over live inputs once nothing has arrived for this long. */
  untilIdle?: number;
  /** How long a run whose inputs have ended waits for an output that is down. */
  outputTimeout?: number;
  /** Stops the run. The direct runner commits what it has read, and returns. */
  signal?: AbortSignal;
  /** Told of each fault that the run survives. By default they go to standard error. */
  onWarning?(message: string): void;
  /** Called after each commit. */
  onProgress?(progress: Progress): void;
}

/** Options with their defaults filled in. */
export type RunSettings = RunOptions &
  Required<Pick<RunOptions, 'db' | 'batchSize' | 'batchInterval' | 'outputTimeout' | 'onWarning'>>;
