import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, realpathSync, rmSync, statSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import {
  DuckDBInstance,
  type DuckDBConnection,
  type DuckDBDataChunk,
  type DuckDBValue,
} from '@duckdb/node-api';
import { retry } from '../model/backoff.js';
import { ChatbeamError, describeError, fileError } from '../model/errors.js';

/** The name of a ledger that is kept in memory, and lost when the run ends. */
export const IN_MEMORY = ':memory:';

/** Another run or query holds the file. DuckDB lets in one writer, or any number of readers. */
export class LockedError extends ChatbeamError {
  constructor(path: string, holder = '') {
    super(`${path} is in use by another process${holder}. Stop that one, or name another file with --db.`);
  }
}

/** The file is missing, or no run has made its tables yet. */
export class NoLedgerError extends ChatbeamError {
  constructor(path: string) {
    super(
      existsSync(path)
        ? `${path} has none of chatbeam's tables. Name your ledger with --db.`
        : `There is no ledger at ${path}. Make one with \`chatbeam run\`, or name yours with --db.`,
    );
  }
}

/** Retries `open` for a few seconds while the file is locked, since readers and closing runs soon release it. */
export function retryWhileLocked<Result>(open: () => Promise<Result>): Promise<Result> {
  return retry(open, { backoff: 100, timeout: 3000, retryIf: (error) => error instanceof LockedError });
}

export interface Database {
  /** Absolute, with links resolved. */
  readonly path: string;
  /** How to stop each user's query that is running. */
  readonly userQueries: Set<() => void>;
  connect(): Promise<DuckDBConnection>;
  disconnect(connection: DuckDBConnection): void;
  /** Closes every connection, then the file. */
  close(): void;
}

const SETTINGS = {
  autoinstall_known_extensions: 'false',
  autoload_known_extensions: 'false',
  // Files in DuckDB's newest format do not open in the tools that users already have.
  storage_compatibility_version: 'v1.4.0',
};

export const MEMORY_LIMIT = '400MB';

/** The settings that the ledger itself changes. No other can be changed once a ledger is open. */
const ADJUSTABLE = ['memory_limit', 'checkpoint_threshold'];

const WRITER = {
  memory_limit: MEMORY_LIMIT,
  // Reading its own file from SQL would silently drop a writer's lock, so a writer reads no files.
  enable_external_access: 'false',
  // One core is left to the pipeline.
  threads: String(Math.max(1, availableParallelism() - 1)),
  // Each checkpoint compresses the last row group again, so the default of 16 MB does most work twice.
  checkpoint_threshold: '64MB',
};
const MODES = {
  read: { access_mode: 'READ_ONLY' },
  write: WRITER,
  copy: { ...WRITER, enable_external_access: 'true' },
};

/** File locks do not hold within a process, and a second opening would drop the first one's. */
const openPaths = new Set<string>();

/** The one name of a ledger's file, whichever link it is reached by. */
export function ledgerPath(path: string): string {
  if (path === IN_MEMORY) return path;
  if (existsSync(path)) return realpathSync(path);
  const absolute = resolve(path);
  const folder = dirname(absolute);
  return resolve(ledgerPath(folder), absolute.slice(folder.length).replace(/^[\\/]/, ''));
}

/** What the names of a ledger's temporary files begin with. They lie beside it, where there is known to be room. */
export function scratchPath(path: string): string {
  return path === IN_MEMORY ? join(tmpdir(), `chatbeam-${randomUUID()}`) : ledgerPath(path);
}

export async function openDatabase(name: string, mode: keyof typeof MODES): Promise<Database> {
  const path = ledgerPath(name);
  if (openPaths.has(path)) throw new LockedError(name, ` (PID ${process.pid})`);
  if (path !== IN_MEMORY) openPaths.add(path);
  const connections = new Set<DuckDBConnection>();
  let instance: DuckDBInstance | undefined;
  const database: Database = {
    path,
    userQueries: new Set(),
    async connect() {
      const connection = await instance!.connect();
      connections.add(connection);
      return connection;
    },
    disconnect(connection) {
      if (connections.delete(connection)) connection.closeSync();
    },
    close() {
      for (const connection of connections) database.disconnect(connection);
      instance?.closeSync();
      openPaths.delete(path);
    },
  };
  try {
    if (mode === 'write' && path !== IN_MEMORY) mkdirSync(dirname(path), { recursive: true });
    const create = () => DuckDBInstance.create(path, { ...SETTINGS, ...MODES[mode] });
    instance = await create().catch((error: unknown) => {
      if (mode !== 'write' || explain(name, error) instanceof LockedError || !isHalfMade(path)) throw error;
      rmSync(path);
      return create();
    });
    await configure(await database.connect(), path);
    return database;
  } catch (error) {
    database.close();
    throw explain(name, error);
  }
}

/** DuckDB begins a file with three headers of 4 KB. The first has "DUCK" after a checksum. */
const HEADER_BYTES = 3 * 4096;

/** Whether a kill or a full disk cut a new file's headers short. It holds nothing, and DuckDB will never open it. */
function isHalfMade(path: string): boolean {
  const file = statSync(path, { throwIfNoEntry: false });
  if (!file?.isFile() || file.size >= HEADER_BYTES) return false;
  return file.size === 0 || readFileSync(path).toString('latin1', 8, 12) === 'DUCK';
}

async function configure(connection: DuckDBConnection, path: string): Promise<void> {
  // Given a CSV or JSON file, DuckDB opens a database in memory with a view of it.
  const [[file]] = await rows(connection, 'SELECT path FROM duckdb_databases() WHERE NOT internal');
  if (file === null && path !== IN_MEMORY) throw new Error('not a valid DuckDB database file');
  await connection.run(
    `SET GLOBAL TimeZone = 'UTC'; SET allowed_configs = ['${ADJUSTABLE.join("', '")}']; SET lock_configuration = true`,
  );
}

function explain(path: string, error: unknown): ChatbeamError {
  const message = describeError(error);
  if (/Conflicting lock|Could not set lock|already open|used by another process/i.test(message)) {
    return new LockedError(path, / \(PID \d+\)/.exec(message)?.[0]);
  }
  if (
    /not a valid DuckDB database|file system operations are disabled|in-memory database in read-only/.test(
      message,
    )
  ) {
    return new ChatbeamError(`${path} is not a DuckDB file. Name another with --db.`);
  }
  return fileError('open the ledger', path, error);
}

/** Runs the ledger's own work, which must be idempotent. If memory runs out, it stops users' queries and retries. */
export function retryWithMoreMemory<Result>(
  database: Database,
  work: () => Promise<Result>,
): Promise<Result> {
  return retry(work, {
    attempts: 6,
    backoff: 300,
    retryIf: (error) =>
      /out of memory|could not allocate|failed to (allocate|pin)|transaction is aborted/i.test(
        describeError(error),
      ),
    onRetry: () => database.userQueries.forEach((stop) => stop()),
  });
}

/** Lends `use` a connection of its own, so that it disturbs no other query. */
export async function withConnection<Result>(
  database: Database,
  use: (connection: DuckDBConnection) => Promise<Result>,
): Promise<Result> {
  const connection = await database.connect();
  try {
    return await use(connection);
  } finally {
    database.disconnect(connection);
  }
}

/** A query's rows, for results that are small. */
export async function rows(
  connection: DuckDBConnection,
  sql: string,
  values?: DuckDBValue[],
): Promise<DuckDBValue[][]> {
  return (await connection.runAndReadAll(sql, values)).getRows();
}

/**
 * A large result, in chunks. One that is left half read must be closed: it would keep its database open until it is
 * garbage, and DuckDB would then write that old state over whatever the file has been given since.
 */
export async function* chunks(connection: DuckDBConnection, sql: string): AsyncGenerator<DuckDBDataChunk> {
  const result = await connection.stream(sql);
  try {
    yield* result;
  } finally {
    result.closeSync();
  }
}

/** Commits all of `statements` or none, in a single call to DuckDB. */
export async function transaction(
  connection: DuckDBConnection,
  statements: readonly string[],
): Promise<void> {
  try {
    await connection.run(['BEGIN', ...statements, 'COMMIT'].join(';\n'));
  } catch (error) {
    // A failed COMMIT has already rolled back, and then this fails too.
    await connection.run('ROLLBACK').catch(() => undefined);
    throw error;
  }
}
