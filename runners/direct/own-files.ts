import { statSync } from 'node:fs';
import { sep } from 'node:path';
import { IN_MEMORY, ledgerPath, SORT_FOLDER } from '../../ledger/index.js';
import { findSink } from '../../sinks/index.js';

/**
 * Recognises the files that a run writes, so that importing the folder that they lie in leaves them out.
 * Opening the ledger's file would also drop its lock, so that one is known under any link.
 */
export function ownFiles(db: string, outputs: readonly string[]): (path: string) => boolean {
  const written = outputs.flatMap((url) => findSink(url)?.localFiles?.(url) ?? []);
  const store =
    db === IN_MEMORY
      ? []
      : ['', '.wal', '.tmp', '.socket', SORT_FOLDER].map((suffix) => ledgerPath(db) + suffix);
  const prefixes = [...written.map(ledgerPath), ...store].map((path) => path + sep);
  return (path) => {
    const real = ledgerPath(path) + sep;
    return (
      prefixes.some((prefix) => real.startsWith(prefix)) || (store.length > 0 && isSameFile(path, store[0]))
    );
  };
}

function isSameFile(...paths: [string, string]): boolean {
  try {
    const [a, b] = paths.map((path) => statSync(path, { bigint: true }));
    return a.ino !== 0n && a.ino === b.ino && a.dev === b.dev;
  } catch {
    return false;
  }
}
