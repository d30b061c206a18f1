// Reads and rewrites files of lines, in memory that does not grow with them.
import { open, realpath, rename, rm, stat, type FileHandle } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { syncFolder } from '../folders.js';

const BLOCK_BYTES = 256 * 1024;
const LINE_END = 0x0a;

/** A file's lines from last to first, without their ends. It starts with what follows the last line end. */
export async function* linesBackwards(file: FileHandle): AsyncGenerator<Buffer, undefined> {
  let rest = Buffer.alloc(0);
  for (let end = (await file.stat()).size; end > 0; end -= BLOCK_BYTES) {
    const length = Math.min(end, BLOCK_BYTES);
    const { buffer } = await file.read(Buffer.alloc(length), 0, length, end - length);
    rest = Buffer.concat([buffer, rest]);
    for (let at = rest.lastIndexOf(LINE_END); at >= 0; at = rest.lastIndexOf(LINE_END)) {
      yield rest.subarray(at + 1);
      rest = rest.subarray(0, at);
    }
  }
  yield rest;
}

/** A file's lines with their ends, a block at a time. */
async function* blocksOfLines(file: FileHandle): AsyncGenerator<Buffer[]> {
  let rest = Buffer.alloc(0);
  for (let position = 0; ;) {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(BLOCK_BYTES), 0, BLOCK_BYTES, position);
    if (bytesRead === 0) break;
    position += bytesRead;
    rest = Buffer.concat([rest, buffer.subarray(0, bytesRead)]);
    const lines: Buffer[] = [];
    for (let at = rest.indexOf(LINE_END); at >= 0; at = rest.indexOf(LINE_END)) {
      lines.push(rest.subarray(0, at + 1));
      rest = rest.subarray(at + 1);
    }
    yield lines;
  }
  if (rest.length > 0) yield [rest];
}

/** Replaces a file, all at once, with a copy that lacks some lines. A file with none of them is left alone. */
export async function removeLines(
  link: string,
  isUnwanted: (line: Buffer, isEnded: boolean) => boolean,
): Promise<void> {
  const path = await realpath(link);
  // Always the same name, so that the next try clears up after a crash.
  const draft = join(dirname(path), `.${basename(path)}.erasing`);
  const isKept = (line: Buffer): boolean => !isUnwanted(line, line.at(-1) === LINE_END);
  const file = await open(path, 'r');
  try {
    const before = await file.stat();
    if (await everyLine(file, isKept)) return;
    await copyLines(file, draft, before.mode, isKept);
    const after = await stat(path);
    if (after.size !== before.size || after.ino !== before.ino) {
      throw Object.assign(new Error(`Another process is writing to ${path}.`), { code: 'EBUSY' });
    }
    await rename(draft, path);
    await syncFolder(dirname(path));
  } finally {
    await file.close();
    await rm(draft, { force: true });
  }
}

async function everyLine(file: FileHandle, test: (line: Buffer) => boolean): Promise<boolean> {
  for await (const lines of blocksOfLines(file)) if (!lines.every(test)) return false;
  return true;
}

async function copyLines(
  file: FileHandle,
  path: string,
  mode: number,
  isKept: (line: Buffer) => boolean,
): Promise<void> {
  const copy = await open(path, 'w', mode);
  try {
    await copy.chmod(mode);
    for await (const lines of blocksOfLines(file)) await copy.appendFile(Buffer.concat(lines.filter(isKept)));
    await copy.sync();
  } finally {
    await copy.close();
  }
}
