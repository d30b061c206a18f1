import { setFlagsFromString } from 'node:v8';
import { IN_MEMORY, MEMORY_LIMIT } from './database.js';
import type { Writer } from './writer.js';

/** What DuckDB keeps in memory between a live run's commits. */
const RESTING_LIMIT = '48MB';

/** By how much Node's heap may outgrow what is in use. Left to choose, at zero, V8 allows up to 300%. */
const letHeapGrow = (percent: number): void => setFlagsFromString(`--heap-growing-percent=${percent}`);

/** Collects garbage sooner, until the function that it returns is called. */
export function limitHeap(percent: number): () => void {
  letHeapGrow(percent);
  return () => letHeapGrow(0);
}

/**
 * Keeps a long run's memory level, until the function that it returns is called. DuckDB caches every block
 * that it writes, up to its limit, so the limit is lowered for a moment whenever no user's query is running.
 */
export async function limitCache(writer: Writer, interval = 2000): Promise<() => Promise<void>> {
  const { path, userQueries } = writer.database;
  if (path === IN_MEMORY) return async () => undefined;
  // A checkpoint holds up the commits. This much log is most of a row group of messages: any less, and DuckDB
  // would later merge the small groups, which takes four times as long as writing one.
  await writer.read(`SET checkpoint_threshold = '32MB'`);
  // A smaller heap leaves room for the checkpoints that merge row groups, which take some 150 MB for a moment.
  const freeHeap = limitHeap(40);
  let evicting: Promise<unknown> | undefined;
  const timer = setInterval(() => {
    evicting ??= writer
      .betweenCommits(async (connection) => {
        if (userQueries.size > 0) return;
        // Lowering the limit evicts cached blocks. It fails, and changes nothing, if more than that is in use.
        await connection.run(`SET memory_limit = '${RESTING_LIMIT}'; SET memory_limit = '${MEMORY_LIMIT}'`);
      })
      .catch(() => undefined)
      .then(() => (evicting = undefined));
  }, interval).unref();
  return async () => {
    clearInterval(timer);
    freeHeap();
    await evicting;
  };
}
