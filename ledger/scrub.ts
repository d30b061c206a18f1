import { chmod, chown, open, rename, rm, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { ChatbeamError, fileError } from '../model/errors.js';
import { NoLedgerError, openDatabase, rows, retryWhileLocked } from './database.js';
import { literal, quote } from './dialect.js';
import { PENDING_ERASURES } from './queues.js';
import { readSettings } from './schema.js';

/**
 * Replaces a ledger's file with a copy of its rows, since DuckDB leaves deleted rows' bytes where they were.
 * The file stays locked until one rename replaces it, so a crash leaves the old file or the new one, whole.
 */
export async function scrubLedger(name: string): Promise<void> {
  const database = await retryWhileLocked(() => openDatabase(name, 'copy'));
  const { path } = database;
  const copy = `${path}.scrubbing`;
  const removeCopy = () => Promise.all([copy, `${copy}.wal`].map((file) => rm(file, { force: true })));
  try {
    await removeCopy();
    const connection = await database.connect();
    if ((await readSettings(connection, name)).size === 0) throw new NoLedgerError(name);
    const [[catalog, pending]] = await rows(
      connection,
      `SELECT current_database(), count(*) FROM ${PENDING_ERASURES.name}`,
    );
    if (pending) {
      throw new ChatbeamError(
        `${name} keeps erased names and alerts until every output has had the erasure. ` +
          'Sync or drop the outputs that `chatbeam outputs` lists as behind.',
      );
    }
    // The old file's log must be gone before the rename, or DuckDB would replay it into the copy.
    await connection.run(`CHECKPOINT; ATTACH ${literal(copy).slice(1, -1)} AS "scrubbed copy"`);
    const { mode, uid, gid } = await stat(path);
    await chmod(copy, mode);
    if (process.getuid?.() === 0) await chown(copy, uid, gid);
    await connection.run(
      `COPY FROM DATABASE ${quote(String(catalog))} TO "scrubbed copy";
       CHECKPOINT "scrubbed copy"; DETACH "scrubbed copy"`,
    );
    await rename(copy, path);
    // Windows cannot sync a folder.
    if (process.platform !== 'win32') {
      const folder = await open(dirname(path));
      await folder.sync().finally(() => folder.close());
    }
  } catch (error) {
    await removeCopy();
    throw error instanceof ChatbeamError ? error : fileError('scrub', name, error);
  } finally {
    database.close();
  }
}
