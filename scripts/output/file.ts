// The file that `--output-file` names.
import { createWriteStream, existsSync, lstatSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { ChatbeamError, fileError } from '../../model/errors.js';
import { ownFiles } from '../../runners/direct/own-files.js';

export function checkOutputFile(path: string | undefined, db: string): void {
  if (path !== undefined && existsSync(path) && ownFiles(db, [])(path)) {
    throw new ChatbeamError(`${path} is the ledger itself. Name another file with --output-file.`);
  }
}

/** A failure leaves an earlier file as it was. A link, a device or a pipe is written in place. */
export async function streamToFile(pieces: AsyncIterable<string | Buffer>, path: string): Promise<void> {
  const isPlain = !existsSync(path) || lstatSync(path).isFile();
  const partial = isPlain ? `${path}.${process.pid}.partial` : path;
  try {
    mkdirSync(dirname(path), { recursive: true });
    await pipeline(pieces, createWriteStream(partial));
    if (isPlain) renameSync(partial, path);
  } catch (error) {
    if (isPlain && existsSync(partial)) rmSync(partial);
    throw error instanceof ChatbeamError ? error : fileError('write', path, error);
  }
}
