import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode } from '../../model/errors.js';
import type { Chunk } from '../source.js';
import { GrowingFile, Rewritten } from './growing-file.js';
import { explain, listInputs, type Input } from './list.js';
import { readFile } from './read-file.js';
import type { Reading } from './reading.js';
import { survey } from './recognise.js';

/** In milliseconds. */
export interface Pace {
  /** Between looks at the files. */
  poll: number;
  /** How long a new file has to make sense, and how long a writer may go on with one that was rotated away. */
  grace: number;
  /** A file that has not changed for this long is read to its very end, and closed. */
  idle: number;
}

const PACE: Pace = { poll: 200, grace: 3000, idle: 3_600_000 };
/** Each open file holds a descriptor and its recent lines. Past this many, the quietest are closed. */
const MAX_OPEN = 256;

/** Reads a file or a folder, and then whatever is added to it, until the signal aborts. */
export async function* follow(root: string, reading: Reading, pace = PACE): AsyncGenerator<Chunk> {
  const { context, signal } = reading;
  const files = new Map<string | undefined, FollowedFile>();
  const reported = new Set<string>();
  const report = ({ message }: Error): void => {
    if (!reported.has(message)) context.fail(message);
    reported.add(message);
  };
  try {
    for (let round = 0; !signal.aborted; round++) {
      const started = performance.now();
      const inputs = await list(root, reading, report);
      const listing = performance.now() - started;
      const present = new Set(inputs.map(({ inode }) => inode));
      for (const [inode, file] of files) {
        if (present.has(inode)) continue;
        yield* file.drainRemoved();
        if (!file.isOpen) files.delete(inode);
      }
      const newest = new Set(inputs.toSorted((a, b) => b.modified! - a.modified!).slice(0, MAX_OPEN));
      for (const input of inputs) {
        if (signal.aborted) return;
        const file = files.get(input.inode) ?? new FollowedFile(reading, pace, report);
        files.set(input.inode, file);
        yield* file.catchUp(input, !newest.has(input) || Date.now() - input.modified! > pace.idle);
      }
      if (round === 0) reading.assumptions.sumUp();
      // A large folder is listed less often.
      await sleep(Math.max(pace.poll, Math.min(5 * listing, 50 * pace.poll)), undefined, { signal }).catch(
        () => {},
      );
    }
  } finally {
    for (const file of files.values()) await file.close();
  }
}

/** A file may be missing for a moment while it is rotated, which is no fault. */
async function list(root: string, { context }: Reading, report: (error: Error) => void): Promise<Input[]> {
  const onError = (error: Error): void => {
    if (errorCode(error.cause) !== 'ENOENT') report(error);
  };
  const inputs = await listInputs(root, context.isOwnFile?.bind(context), onError).catch(onError);
  return inputs?.filter(({ size }) => size !== undefined) ?? [];
}

function stateOf({ size, modified }: Input): string {
  return `${size} ${modified}`;
}

class FollowedFile {
  private reader: { path: string; file: GrowingFile; chunks: ReturnType<typeof readFile> } | undefined;
  /** Its size and time when it was last dealt with. */
  private handled = '';
  private failingSince: number | undefined;
  private retryAt = 0;
  private removedAt: number | undefined;

  constructor(
    private readonly reading: Reading,
    private readonly pace: Pace,
    private readonly report: (error: Error) => void,
  ) {}

  get isOpen(): boolean {
    return this.reader !== undefined;
  }

  /** A file that changes after it was closed is read again from its start, and its old lines are duplicates. */
  async *catchUp(input: Input, isFinished: boolean): AsyncGenerator<Chunk> {
    this.removedAt = undefined;
    const state = stateOf(input);
    if (!this.reader && (state === this.handled || performance.now() < this.retryAt)) return;
    if (!this.reader && !(await this.start(input, isFinished))) return;
    this.handled = state;
    yield* this.drain(isFinished);
  }

  async *drainRemoved(): AsyncGenerator<Chunk> {
    this.removedAt ??= performance.now();
    yield* this.drain(performance.now() - this.removedAt > this.pace.grace);
  }

  async close(): Promise<void> {
    await this.reader?.chunks.return();
    this.reader = undefined;
  }

  /** Its format is chosen once, so that waits until it has a sound record. */
  private async start(input: Input, isFinished: boolean): Promise<boolean> {
    const started = performance.now();
    try {
      const { learned, hasSoundRecord } = await survey(input, this.reading);
      this.failingSince = undefined;
      this.handled = stateOf(input);
      if (hasSoundRecord || isFinished) {
        const file = new GrowingFile(input.path);
        this.reader = {
          path: input.path,
          file,
          chunks: readFile(input, learned, this.reading, file.blocks()),
        };
        return true;
      }
    } catch (error) {
      this.failingSince ??= started;
      if (isFinished || started - this.failingSince >= this.pace.grace) {
        this.handled = stateOf(input);
        this.fail(input.path, error);
      }
    }
    // A large file that makes no sense must not take all the time.
    this.retryAt = started + 5 * (performance.now() - started);
    return false;
  }

  private async *drain(isFinished: boolean): AsyncGenerator<Chunk> {
    if (!this.reader) return;
    const { path, file, chunks } = this.reader;
    file.isClosing = isFinished;
    try {
      let next;
      while ((next = await chunks.next()).value) yield next.value;
      if (next.done) this.reader = undefined;
    } catch (error) {
      this.reader = undefined;
      if (error instanceof Rewritten) this.handled = '';
      else this.fail(path, error);
    }
  }

  private fail(path: string, error: unknown): void {
    if (!this.reading.signal.aborted && errorCode(error) !== 'ENOENT') this.report(explain(path, error));
  }
}
