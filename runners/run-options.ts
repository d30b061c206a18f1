export interface Progress {
  /** Records so far. */
  read: number;
  stored: number;
  /** From 0 to 1, where the size of every input is known. */
  fraction?: number;
}

/** Times are in milliseconds. */
export interface RunOptions {
  /** `direct` by default. */
  runner?: 'direct' | 'portable';
  /** For `portable`: the job server, as `HOST:PORT`. */
  jobEndpoint?: string;
  /** The direct runner's ledger and store: a DuckDB file, or `:memory:`. `chatbeam.duckdb` by default. */
  db?: string;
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
