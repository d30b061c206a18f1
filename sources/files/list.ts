import type { Stats } from 'node:fs';
import { readdir, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import type { StoredObject } from '../../clients/storage.js';
import { ChatbeamError, fileError } from '../../model/errors.js';
import { isStorageUrl } from '../../model/urls.js';
import { UnreadableFileError } from '../formats/file-format.js';
import { withoutArchiveExtras } from '../formats/x-archive.js';

export interface Input {
  path: string;
  /** Undefined for a pipe or a device, which can be read only once. */
  size: number | undefined;
  /** What a file on disk keeps when it is renamed, and when it was last written. */
  inode?: string;
  modified?: number;
  /** For a file that is not on disk: its bytes, and the texts of the files beside it that a format may ask for. */
  virtual?: { blocks(): AsyncGenerator<Buffer, void>; siblings: ReadonlyMap<string, string> };
  /** For a file in Cloud Storage, whose `path` is its URL. */
  object?: StoredObject;
}

export const STANDARD_INPUT = '-';

/** Opening a database, even only to read it, would drop the lock that this process holds on it. */
const DATABASE = /\.duckdb(\.wal|\.tmp)?$/i;

type IsOwnFile = (path: string) => boolean;

/** The files that `path` stands for, in order. Throws a `ChatbeamError` if it or a part cannot be listed. */
export async function listFiles(path: string, isOwnFile?: IsOwnFile): Promise<string[]> {
  const inputs = await listInputs(path, isOwnFile, (error) => {
    throw error;
  });
  return inputs.map((input) => input.path);
}

/** Like `listFiles`, with sizes. What cannot be listed within a folder goes to `onError`. */
export async function listInputs(
  root: string,
  isOwnFile: IsOwnFile | undefined,
  onError: (error: ChatbeamError) => void,
): Promise<Input[]> {
  if (root === STANDARD_INPUT || root === '/dev/stdin') return [{ path: STANDARD_INPUT, size: undefined }];
  if (isStorageUrl(root)) {
    const objects = await (await import('../storage/list.js')).findObjects(root);
    const files = objects.filter(({ url }) => url === root || !DATABASE.test(url));
    return withoutArchiveExtras(files.map((object) => ({ path: object.url, size: object.size, object })));
  }
  const inputs: Input[] = [];
  // By their real paths, so that links neither loop nor bring a file in twice.
  const seen = new Set<string>();
  const isExcluded = (path: string): boolean => DATABASE.test(path) || isOwnFile?.(path) === true;

  async function visit(path: string): Promise<void> {
    const stats = await stat(path);
    if (!stats.isFile() && !stats.isDirectory()) {
      if (path === root) inputs.push({ path, size: undefined });
      return;
    }
    const real = await realpath(path);
    if (isExcluded(path) || isExcluded(real)) {
      if (path !== root) return;
      throw new ChatbeamError(
        `Cannot read ${path}: it is a database or an output of this run. Name a chat log.`,
      );
    }
    if (seen.has(real)) return;
    seen.add(real);
    if (stats.isFile()) return void inputs.push(inputOf(path, stats));
    for (const name of (await readdir(path)).sort()) {
      if (name.startsWith('.')) continue;
      const child = join(path, name);
      await visit(child).catch((error: unknown) => onError(explain(child, error)));
    }
  }

  await visit(root).catch((error: unknown) => {
    throw explain(root, error);
  });
  return withoutArchiveExtras(inputs);
}

export function inputOf(path: string, { size, dev, ino, mtimeMs }: Stats): Input {
  return { path, size, inode: `${dev}:${ino}`, modified: mtimeMs };
}

/** The other files beside `input` that are named like it, as `chat.log.1` and `chat-2.log` are. Newest first. */
export async function listNamesakes(input: Input, isOwnFile: IsOwnFile | undefined): Promise<Input[]> {
  const [folder, stem] = [dirname(input.path), basename(input.path).replace(/(?<=.)\..*/, '')];
  const names = (await readdir(folder).catch(() => [])).filter((name) => name.startsWith(stem));
  const lists = names.map((name) => listInputs(join(folder, name), isOwnFile, () => {}).catch(() => []));
  const others = (await Promise.all(lists)).flat().filter(({ inode }) => inode && inode !== input.inode);
  return others.sort((a, b) => b.modified! - a.modified!);
}

export function explain(path: string, error: unknown): ChatbeamError {
  if (error instanceof UnreadableFileError)
    return new ChatbeamError(`Cannot read ${path}: ${error.message}.`);
  return error instanceof ChatbeamError ? error : fileError('read', path, error);
}
