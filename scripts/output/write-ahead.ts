import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Writable } from 'node:stream';

const MOST_BYTES = 2 * 1024 ** 3;
const BLOCK_BYTES = 1024 ** 2;

/**
 * Takes `pieces` as fast as they come, so that a reader such as `less` does not keep their store open. What
 * `output` has no room for waits in a temporary file. If that is full, it goes at the reader's pace.
 */
export async function writeAhead(
  pieces: AsyncIterable<string>,
  output: Writable,
  mostBytes = MOST_BYTES,
): Promise<void> {
  const waiting = new Spool(mostBytes);
  const pass = (): void => {
    while (!waiting.isEmpty && !output.writableNeedDrain) output.write(waiting.take());
  };
  const catchUp = async (): Promise<void> => {
    for (pass(); output.writableNeedDrain; pass()) await once(output, 'drain');
  };
  try {
    for await (const text of pieces) {
      pass();
      if (output.writableNeedDrain) {
        if (waiting.add(text)) continue;
        await catchUp();
      }
      output.write(text);
    }
  } finally {
    await catchUp().finally(() => waiting.close());
  }
}

/** A queue of bytes in a file that has no name, so that nothing is left however the process ends. */
class Spool {
  private file: number | undefined;
  private start = 0;
  private end = 0;

  constructor(private readonly mostBytes: number) {}

  get isEmpty(): boolean {
    return this.start === this.end;
  }

  /** Returns whether there was room. */
  add(text: string): boolean {
    if (this.isEmpty) this.start = this.end = 0;
    const bytes = Buffer.from(text);
    if (this.end + bytes.length > this.mostBytes) return false;
    try {
      this.file ??= openNameless();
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

function openNameless(): number {
  const path = join(tmpdir(), `chatbeam-${randomUUID()}`);
  const file = openSync(path, 'wx+', 0o600);
  unlinkSync(path);
  return file;
}
