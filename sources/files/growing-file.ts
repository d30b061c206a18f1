import { open } from 'node:fs/promises';
import { BLOCK_BYTES, CAUGHT_UP, type Blocks } from './bytes.js';

/** How much of what was read is read again, to see that it is still there. */
const OVERLAP_BYTES = 256;

/** The file was truncated or written anew, and must be read from its start. */
export class Rewritten extends Error {}

/** The bytes of a file as they are appended. It stays open, so a rename or a deletion loses none. */
export class GrowingFile {
  /** Makes the blocks end where the file next does. */
  isClosing = false;

  constructor(private readonly path: string) {}

  async *blocks(): Blocks {
    const handle = await open(this.path);
    try {
      let seen: Buffer = Buffer.alloc(0);
      for (let position = 0; ;) {
        const waiting = Math.min(Math.max((await handle.stat()).size - position, 0), BLOCK_BYTES);
        const buffer = Buffer.allocUnsafe(seen.length + waiting);
        const { bytesRead } = await handle.read(buffer, 0, buffer.length, position - seen.length);
        const bytes = buffer.subarray(0, bytesRead);
        if (!bytes.subarray(0, seen.length).equals(seen)) throw new Rewritten();
        const block = bytes.subarray(seen.length);
        if (block.length === 0 && this.isClosing) return;
        position += block.length;
        seen = Buffer.from(bytes.subarray(-OVERLAP_BYTES));
        yield block.length > 0 ? block : CAUGHT_UP;
      }
    } finally {
      await handle.close();
    }
  }
}
