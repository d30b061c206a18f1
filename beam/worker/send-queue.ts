import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Elements_Data as Chunk } from 'apache-beam/proto/beam_fn_api';
import { fileError } from '../../model/errors.js';

/** How long the runner may take nothing before senders stop waiting for it. */
const STALL_MILLISECONDS = 2000;

interface Entry {
  chunk: Chunk;
  /** Where in the file the chunk's data is, once it has left memory. */
  place?: { start: number; length: number };
  resolve(): void;
  reject(error: Error): void;
}

/**
 * A worker's output, in order. A sender waits for the runner while the runner reads. But Beam's Java
 * runners take 100 chunks of a bundle and then none until it ends, so after a stall the rest waits in a file.
 */
export class SendQueue {
  /** The first is with the transport. */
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
      else if (this.isStalled) this.setAside([entry]);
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
      this.setAside(this.entries.slice(1).filter(({ place }) => !place));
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

  private setAside(entries: Entry[]): void {
    for (const entry of entries) {
      const { data } = entry.chunk;
      if (!this.withFile((file) => writeFileSync(file, data))) return;
      entry.chunk = { ...entry.chunk, data: new Uint8Array() };
      entry.place = { start: this.fileSize, length: data.length };
      this.fileSize += data.length;
      entry.resolve();
    }
  }

  /** False if it failed. The file has no name, so not even a crash leaves it behind. */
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
