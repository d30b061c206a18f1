import { statSync } from 'node:fs';
import { schemeOf } from '../../model/urls.js';
import { IN_MEMORY, ledgerPath } from '../../ledger/index.js';
import { jsonlFolder } from '../../sinks/jsonl.js';
import { createLayout } from '../../model/tables.js';
import { join } from 'node:path';

/**
 * Recognises the files that a run writes, so that importing the folder that they lie in leaves them out.
 * Opening the ledger's file would also drop its lock, so that one is known under any link.
 */
export function ownFiles(db: string, outputs: readonly string[]): (path: string) => boolean {
  const folders = outputs.filter((url) => schemeOf(url) === 'jsonl').map(jsonlFolder);
  const written = folders.flatMap((folder) =>
    createLayout().tables.map(({ view }) => join(folder, `${view}.jsonl`)),
  );
  const store =
    db === IN_MEMORY ? [] : ['', '.wal', '.tmp', '.socket'].map((suffix) => ledgerPath(db) + suffix);
  const paths = new Set([...written.map(ledgerPath), ...store]);
  return (path) => paths.has(ledgerPath(path)) || (store.length > 0 && isSameFile(path, store[0]));
}

function isSameFile(...paths: [string, string]): boolean {
  try {
    const [a, b] = paths.map((path) => statSync(path, { bigint: true }));
    return a.ino !== 0n && a.ino === b.ino && a.dev === b.dev;
  } catch {
    return false;
  }
}
