import { crc32 } from 'node:zlib';
import { openPromise, type Entry, type ZipFile } from 'yauzl';
import { describeError } from '../../model/errors.js';
import { UnreadableFileError } from '../formats/file-format.js';
import type { Blocks } from './bytes.js';
import { checkUnpacked, MIB } from './unpacked-size.js';

const MAX_ENTRIES = 500_000;
/** Chat shrinks some thirtyfold at best. A zip that unpacks to little may shrink by any ratio. */
const [MAX_RATIO, SMALL_BYTES] = [200, 64 * MIB];

export interface ZipMember {
  /** Within the zip, with forward slashes. */
  path: string;
  /** What the zip declares. Reading fails as soon as there is more. */
  size: number;
  blocks: () => Blocks;
}

export interface Zip {
  members: ZipMember[];
  close(): void;
}

/** Lists a zip's files. Nothing is ever written under their names. */
export async function openZip(path: string): Promise<Zip> {
  let zip: ZipFile | undefined;
  try {
    const opened = (zip = await openPromise(path, { autoClose: false }));
    if (opened.entryCount > MAX_ENTRIES)
      throw new UnreadableFileError(`it holds over ${MAX_ENTRIES} files. Unpack those that are chat`);
    const members: ZipMember[] = [];
    for await (const entry of opened.eachEntry()) {
      if (entry.fileName.endsWith('/')) continue;
      members.push({
        path: entry.fileName,
        size: entry.uncompressedSize,
        blocks: () => inflate(opened, entry),
      });
    }
    return { members, close: () => opened.close() };
  } catch (error) {
    zip?.close();
    throw damaged(error);
  }
}

/** Refuses a zip of `packed` bytes before any of `members` is unpacked, if they are too large. */
export function checkMembers(members: readonly ZipMember[], packed: number): void {
  const total = members.reduce((sum, { size }) => sum + size, 0);
  checkUnpacked('it unpacks', total);
  if (total <= SMALL_BYTES || total <= MAX_RATIO * packed) return;
  throw new UnreadableFileError(
    `it unpacks to over ${MAX_RATIO} times its size. If you trust it, unpack it yourself, or save it as CSV`,
  );
}

async function* inflate(zip: ZipFile, entry: Entry): Blocks {
  if (entry.isEncrypted()) throw new UnreadableFileError('it has a password. Unpack it first');
  let checksum = 0;
  try {
    for await (const block of await zip.openReadStreamPromise(entry)) {
      checksum = crc32(block as Buffer, checksum);
      yield block as Buffer;
    }
  } catch (error) {
    throw damaged(error);
  }
  if (checksum !== entry.crc32) throw damaged(new Error('wrong checksum'));
}

function damaged(error: unknown): UnreadableFileError {
  if (error instanceof UnreadableFileError) return error;
  return new UnreadableFileError(
    `its zip data is damaged, cut off or of a rare kind (${describeError(error)}). Fetch it again, or unpack it first`,
  );
}
