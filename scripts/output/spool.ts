import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Writable } from 'node:stream';

const MAX_SPOOL_BYTES = 2 * 1024 ** 3;
const BLOCK_BYTES = 1024 ** 2;

/**
 * Reads `pieces` at full speed, so that a slow reader such as `less` does not keep the ledger open. Under
 * backpressure from `output`, text is spooled to a temporary file. Once that is full, reading waits too.
 */
export async function writeSpooled(
  pieces: AsyncIterable<string | Buffer>,
  output: Writable,
  maxBytes = MAX_SPOOL_BYTES,
): Promise<void> {
  const spool = new Spool(maxBytes);
  const flush = (): void => {
    while (!spool.isEmpty && !output.writableNeedDrain) output.write(spool.take());
  };
  const drain = async (): Promise<void> => {
    for (flush(); output.writableNeedDrain; flush()) await once(output, 'drain');
  };
  try {
    for await (const text of pieces) {
      flush();
      if (output.writableNeedDrain) {
        if (spool.add(text)) continue;
        await drain();
      }
      output.write(text);
    }
  } finally {
    await drain().finally(() => spool.close());
  }
}

/** A queue of bytes in an unlinked file, so that nothing is left on disk however the process ends. */
class Spool {
  private file: number | undefined;
  private start = 0;
  private end = 0;

  constructor(private readonly maxBytes: number) {}

  get isEmpty(): boolean {
    return this.start === this.end;
  }

  /** Returns false if the spool or the disk is full. */
  add(text: string | Buffer): boolean {
    if (this.isEmpty) this.start = this.end = 0;
    const bytes = Buffer.from(text);
    if (this.end + bytes.length > this.maxBytes) return false;
    try {
      this.file ??= openUnlinked();
      if (writeSync(this.file, bytes, 0, bytes.length, this.end) < bytes.length) return false;
    } catch {
      return false;
    }
    this.end += bytes.length;
    return true;
  }

  take(): Buffer {
    const block = Buffer.allocUnsafe(Math.min(BLOCK_BYTES, this.end - this.start));
    const length = readSync(this.file!, block, 0, block.length, this.start);
    this.start += length;
    return block.subarray(0, length);
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
  }
}

function openUnlinked(): number {
  const path = join(tmpdir(), `chatbeam-${randomUUID()}`);
  const file = openSync(path, 'wx+', 0o600);
  unlinkSync(path);
  return file;
}
