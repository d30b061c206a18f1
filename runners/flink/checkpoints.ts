import { existsSync } from 'node:fs';
import { mkdir, readdir, rm, stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { fileError } from '../../model/errors.js';

/**
 * Flink's options to keep a job's checkpoints in a local folder, and to resume from the newest there.
 * Flink lays them out as JOB_ID/chk-N, and writes `_metadata` last.
 */
export async function localCheckpoints(
  root: string,
  job: string,
): Promise<{ stateBackendStoragePath: string; savepointPath?: string }> {
  const folder = resolve(root, job);
  await mkdir(folder, { recursive: true }).catch((error: unknown) => {
    throw fileError('keep checkpoints in', folder, error);
  });
  const runs = (await readdir(folder))
    .filter((name) => /^[\da-f]{32}$/.test(name))
    .map((name) => join(folder, name));
  let newest: { path: string; time: number } | undefined;
  for (const run of runs) {
    for (const name of await readdir(run)) {
      const metadata = join(run, name, '_metadata');
      const time = existsSync(metadata) ? (await stat(metadata)).mtimeMs : -1;
      if (time > (newest?.time ?? -1)) newest = { path: dirname(metadata), time };
    }
  }
  for (const run of runs) {
    if (!newest || run !== dirname(newest.path)) await rm(run, { recursive: true, force: true });
  }
  // Flink does not undo a URL's escapes.
  const url = (path: string): string => decodeURIComponent(pathToFileURL(path).href);
  return { stateBackendStoragePath: url(folder), savepointPath: newest && url(newest.path) };
}
