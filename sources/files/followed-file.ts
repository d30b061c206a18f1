import { open, type FileHandle } from 'node:fs/promises';
import { errorCode } from '../../model/errors.js';
import type { Chunk } from '../source.js';
import { packingOf } from './bytes.js';
import { GrowingFile } from './growing-file.js';
import { explain, inputOf, listNamesakes, type Input } from './list.js';
import { readFile } from './read-file.js';
import { readWhole } from './read-whole.js';
import type { Reading } from './reading.js';
import { survey, type Beginning } from './recognise.js';
import { RepeatNamer } from './repeats.js';

/** In milliseconds. */
export interface Pace {
  /** Between looks at the files. */
  poll: number;
  /** How long a new file has to make sense, and how long the last line of a rotated file has to end. */
  grace: number;
  /** A file that has not changed for this long is read to its very end. */
  idle: number;
}

/** What the files of one followed input share. */
export interface Following {
  reading: Reading;
  pace: Pace;
  report(error: Error): void;
  /** The state of each copy, by inode, that was read as part of the file it was made from. */
  copies: Map<string | undefined, string>;
}

const NO_COPY =
  'it was truncated or rewritten, and is read again from its start. ' +
  'No copy of it was found, so any lines written just before that are missing';

/** One file under `--follow`, through renames and truncations. */
export class FollowedFile {
  private handle: FileHandle | undefined;
  private file: GrowingFile | undefined;
  private chunks: ReturnType<typeof readFile> | undefined;
  /** Its format and header, for a successor that has none of its own. */
  private beginning: Beginning | undefined;
  /** The counts of lines with no id or time, and what they were before this file's first line. */
  private repeats: { now: RepeatNamer; atStart: RepeatNamer } | undefined;
  /** Its size and time when it was last dealt with. */
  private handled = '';
  private failingSince: number | undefined;
  private retryAt = 0;

  constructor(
    readonly path: string,
    private readonly following: Following,
    /** The file that had this path before a rotation. */
    private predecessor: FollowedFile | undefined,
  ) {
    this.beginning = predecessor?.beginning;
    // A file that was never read has no counts, but its own predecessor may.
    this.predecessor = predecessor?.predecessor ?? predecessor;
  }

  /** A file that changes after it was read to its end is read again, and its old lines are duplicates. */
  async *catchUp(input: Input, isRemoved: boolean, mustClose: boolean): AsyncGenerator<Chunk> {
    const { pace, copies, reading } = this.following;
    const quiet = Date.now() - input.modified!;
    const isFinished = mustClose || quiet > pace.idle;
    const state = stateOf(input);
    if (copies.get(input.inode) === state) {
      this.handled = state;
      return this.close();
    }
    try {
      if (!this.chunks && state !== this.handled && performance.now() >= this.retryAt) {
        if (isRemoved || !(await packingOf(input))) await this.start(input, isFinished);
        else if (quiet > pace.grace) {
          // A zip or a Parquet file makes sense only when it is whole.
          this.handled = state;
          yield* readWhole(input, reading);
        }
      }
      if (this.file && this.chunks) {
        this.handled = state;
        this.file.isClosing = isFinished || (isRemoved && quiet > pace.grace && this.file.endsWithinLine);
        let next;
        while ((next = await this.chunks.next()).value) yield next.value;
        if (next.done) this.chunks = undefined;
        if (this.file.isTruncated) this.handled = '';
      }
    } catch (error) {
      this.chunks = undefined;
      this.handled = errorCode(error) === 'ENOENT' ? '' : state;
      if (this.handled && !reading.signal.aborted) this.following.report(explain(input.path, error));
    }
    if (mustClose && isRemoved) {
      reading.assumptions.add(this.path, 'it was rotated away, and is no longer followed: too many are open');
    }
    if (mustClose) await this.close();
  }

  /** The state of a file that left the input, since its writer may go on. Nothing once it is given up. */
  async statRemoved(): Promise<Input | undefined> {
    const stats = await this.handle?.stat().catch(() => undefined);
    // A deleted file takes disk space for as long as it is open.
    const isGone =
      stats?.nlink === 0 && !this.chunks && Date.now() - stats.mtimeMs > this.following.pace.idle;
    if (stats && !isGone) return inputOf(this.path, stats);
    return void (await this.close());
  }

  dropIdleCounts(): void {
    if (!this.chunks) this.repeats = undefined;
  }

  async close(): Promise<void> {
    await this.chunks?.return();
    await this.handle?.close();
    this.chunks = this.file = this.handle = undefined;
  }

  /** Its format is chosen once, so that waits for a sound record, or for bad ones to outlast the grace period. */
  private async start(input: Input, isFinished: boolean): Promise<void> {
    const { reading, pace, copies } = this.following;
    const started = performance.now();
    const isOverdue = (): boolean => isFinished || started - this.failingSince! >= pace.grace;
    const handle = (this.handle ??= await open(input.path));
    // The path may have been given to another file since it was listed.
    if (inputOf(input.path, await handle.stat()).inode !== input.inode) return this.close();
    await this.file?.checkTruncation();
    const whole = Object.assign(new GrowingFile(handle), { isClosing: true });
    try {
      const found = await survey(input, reading, whole.blocks(), this.beginning);
      this.beginning = found.beginning ?? this.beginning;
      const isFailing = !found.hasSoundRecord && found.badRecords > Number(whole.endsWithinLine);
      this.failingSince = isFailing ? (this.failingSince ?? started) : undefined;
      if (isFailing && !isOverdue()) return;
      this.handled = stateOf(input);
      if (!found.hasSoundRecord && !isFailing && (!isFinished || input.size === 0)) return;
      const untimed = await this.countsAtStart(handle);
      this.failingSince = undefined;
      this.file = new GrowingFile(handle, {
        candidates: () => listNamesakes(input, reading.context.isOwnFile?.bind(reading.context)),
        onTruncated: (copy) =>
          copy ? copies.set(copy.inode, stateOf(copy)) : reading.assumptions.add(input.path, NO_COPY),
      });
      this.chunks = readFile(input, found.metadata, reading, { ...found, file: this.file, untimed });
    } catch (error) {
      this.failingSince ??= started;
      if (isOverdue()) throw error;
    } finally {
      // A large file that makes no sense must not take all the time.
      this.retryAt = started + 5 * (performance.now() - started);
    }
  }

  /** After a rotation the counts go on, so that a new line that equals an old one gets an id of its own. */
  private async countsAtStart(handle: FileHandle): Promise<RepeatNamer> {
    const { file, repeats, handle: old } = this.predecessor ?? this;
    const isRenamed = old !== undefined && old !== handle && (await old.stat()).nlink > 0;
    const isReplaced = file && (this.predecessor || file.isTruncated);
    const isRotated = isReplaced && !(await file.isRewrittenAs(handle, isRenamed || file.hasCopy));
    const now = (isRotated ? repeats?.now : repeats?.atStart.copy()) ?? new RepeatNamer();
    this.repeats = { now, atStart: now.copy() };
    this.predecessor = undefined;
    return now;
  }
}

function stateOf({ size, modified }: Input): string {
  return `${size} ${modified}`;
}
