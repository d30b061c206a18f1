import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Elements_Data } from 'apache-beam/proto/beam_fn_api';
import { fileError } from '../../model/errors.js';

/** How long the runner may read nothing before queued chunks spill to a file. */
const STALL_MILLISECONDS = 2000;

/** Encoded elements, or else encoded timers of one family. */
export type Chunk = Elements_Data & { timerFamilyId?: string };

interface Entry {
  chunk: Chunk;
  /** Where in the file the chunk's data is, once it has left memory. */
  place?: { start: number; length: number };
  resolve(): void;
  reject(error: Error): void;
}

/**
 * A worker's output, in order, with backpressure while the runner reads. Beam's Java runners read 100 chunks
 * of a bundle and then none until it ends, so after a stall the rest spills to a file.
 */
export class SendQueue {
  /** The first entry is the one being written to the transport. */
  private readonly entries: Entry[] = [];
  private file: number | undefined;
  private fileSize = 0;
  private isStalled = false;
  private timer: NodeJS.Timeout | undefined;

  /** `fail` is told when the transport or the file does, and must call `close`. */
  constructor(
    private readonly write: (chunk: Chunk, done: (error?: Error | null) => void) => void,
    private readonly fail: (error: unknown) => void,
  ) {}

  /** Resolves when the chunk has left memory, for the transport or the file. */
  send(chunk: Chunk): Promise<void> {
    return new Promise((resolve, reject) => {
      const entry = { chunk, resolve, reject };
      if (this.entries.push(entry) === 1) this.writeFirst();
      else if (this.isStalled) this.spillToFile([entry]);
    });
  }

  close(error: Error): void {
    for (const { reject } of this.entries.splice(0)) reject(error);
    clearTimeout(this.timer);
    this.closeFile();
  }

  private writeFirst(): void {
    const [entry] = this.entries;
    let { data } = entry.chunk;
    if (entry.place) {
      const { start, length } = entry.place;
      data = Buffer.alloc(length);
      if (!this.withFile((file) => readSync(file, data, 0, length, start))) return;
    }
    this.timer = setTimeout(() => {
      this.isStalled = true;
      entry.resolve();
      this.spillToFile(this.entries.slice(1).filter(({ place }) => !place));
    }, STALL_MILLISECONDS);
    this.write({ ...entry.chunk, data }, (error) => {
      if (error) return this.fail(error);
      clearTimeout(this.timer);
      this.isStalled = false;
      this.entries.shift()?.resolve();
      if (this.entries.length > 0) this.writeFirst();
      else this.closeFile();
    });
  }

  private spillToFile(entries: Entry[]): void {
    for (const entry of entries) {
      const { data } = entry.chunk;
      if (!this.withFile((file) => writeFileSync(file, data))) return;
      entry.chunk = { ...entry.chunk, data: new Uint8Array() };
      entry.place = { start: this.fileSize, length: data.length };
      this.fileSize += data.length;
      entry.resolve();
    }
  }

  /**
   * Calls `use` with the spill file, and returns false if that failed. The file is unlinked, so a crash cannot
   * leave it behind.
   */
  private withFile(use: (file: number) => void): boolean {
    try {
      if (this.file === undefined) {
        const path = join(tmpdir(), `chatbeam-output-${randomUUID()}`);
        this.file = openSync(path, 'ax+', 0o600);
        rmSync(path);
      }
      use(this.file);
      return true;
    } catch (error) {
      this.fail(fileError("keep a bundle's output in", tmpdir(), error));
      return false;
    }
  }

  private closeFile(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
    this.fileSize = 0;
  }
}
