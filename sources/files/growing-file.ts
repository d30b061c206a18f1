import { open, type FileHandle } from 'node:fs/promises';
import { BLOCK_BYTES, CAUGHT_UP, type Blocks } from './bytes.js';
import type { Input } from './list.js';

/** How much of what was read is read again, to see that it is still there. */
const OVERLAP_BYTES = 256;
/** A new file that starts with this much of the old one is a new version of it, and no new log. */
const HEAD_BYTES = 1024;
const NOTHING: Buffer = Buffer.alloc(0);

/** Where to look for the copy that rotation by copy-and-truncate leaves. */
export interface Copies {
  candidates(): Promise<Input[]>;
  /** Called for each truncation, with the copy if all of it has been read. */
  onTruncated(copy: Input | undefined): void;
}

/** The bytes of an open file as they are appended. A rename or a deletion loses none. */
export class GrowingFile {
  /** Makes the blocks end where the file next does. */
  isClosing = false;
  /** Whether the blocks ended because the file was truncated or written anew. */
  isTruncated = false;
  hasCopy = false;
  private head = NOTHING;
  private position = 0;
  /** The last bytes that were read, and when the file was written then. */
  private seen = NOTHING;
  private modified = 0;

  constructor(
    private readonly handle: FileHandle,
    private readonly copies?: Copies,
  ) {}

  get endsWithinLine(): boolean {
    return !/(^|[\r\n])\0*$/.test(this.seen.toString('latin1'));
  }

  async *blocks(): Blocks {
    for (;;) {
      const block = await this.advance(this.handle);
      if (!block) this.isTruncated = !(yield* this.crossTruncation());
      if (this.isTruncated || (block?.length === 0 && this.isClosing)) return;
      if (block) yield block.length > 0 ? block : CAUGHT_UP;
    }
  }

  /** For a file whose blocks have ended: finds out whether it has been truncated since. */
  async checkTruncation(): Promise<void> {
    if (this.isTruncated || (await this.readOn(this.handle))) return;
    const copy = await this.findCopy();
    this.isTruncated = true;
    this.copies?.onTruncated(copy?.size === this.position ? copy : undefined);
  }

  /** Whether `next`, which took this file's place, repeats its records, as after an editor saved it. */
  async isRewrittenAs(next: FileHandle, isKept: boolean): Promise<boolean> {
    const start = await readAt(next, 0, this.head.length + 1);
    if (!start.subarray(0, this.head.length).equals(this.head)) return false;
    // A new log may well repeat a very short one, so that takes more evidence.
    return this.head.length === HEAD_BYTES || (!isKept && start.length > this.head.length);
  }

  /** Reads what only the copy still has. Returns whether the truncated file continues the same bytes. */
  private async *crossTruncation(): AsyncGenerator<Buffer, boolean> {
    const copy = await this.findCopy();
    this.copies?.onTruncated(copy);
    if (!copy) return false;
    const handle = await open(copy.path);
    try {
      for (let block; (block = await this.advance(handle))?.length;) yield block;
    } finally {
      await handle.close();
    }
    let start;
    while ((start = await readAt(this.handle, 0, 4)).length === 0 && !this.isClosing) yield CAUGHT_UP;
    // A writer that is not in append mode goes on at its old offset, after a hole of zeros.
    const hasHole = start.equals(Buffer.alloc(4));
    // A buffered writer is usually cut off within a line, and goes on with the rest of that line.
    const startsAnew = start.length === 0 || start.subarray(0, 2).equals(this.head.subarray(0, 2));
    if (!hasHole && (startsAnew || !this.endsWithinLine)) return false;
    this.seen = NOTHING;
    if (!hasHole) this.position = 0;
    return true;
  }

  private async findCopy(): Promise<Input | undefined> {
    const candidates = (await this.copies?.candidates()) ?? [];
    for (const candidate of candidates.filter(({ modified }) => modified! >= this.modified)) {
      const handle = await open(candidate.path).catch(() => undefined);
      this.hasCopy = Boolean(handle && (await this.readOn(handle).finally(() => handle.close())));
      if (this.hasCopy) return candidate;
    }
    return undefined;
  }

  private async advance(handle: FileHandle): Promise<Buffer | undefined> {
    const { size, mtimeMs } = await handle.stat();
    const block = await this.readOn(handle, Math.min(Math.max(size - this.position, 0), BLOCK_BYTES));
    if (!block?.length) return block;
    this.position += block.length;
    this.modified = mtimeMs;
    this.seen = Buffer.concat([this.seen, block.subarray(-OVERLAP_BYTES)]).subarray(-OVERLAP_BYTES);
    this.head = Buffer.concat([this.head, block], Math.min(this.head.length + block.length, HEAD_BYTES));
    return block;
  }

  /** The bytes after those that were read, or nothing if the file no longer has those. */
  private async readOn(handle: FileHandle, length = 0): Promise<Buffer | undefined> {
    const { seen, position } = this;
    const bytes = await readAt(handle, position - seen.length, seen.length + length);
    return bytes.subarray(0, seen.length).equals(seen) ? bytes.subarray(seen.length) : undefined;
  }
}

async function readAt(handle: FileHandle, position: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(length), 0, length, position);
  return buffer.subarray(0, bytesRead);
}
