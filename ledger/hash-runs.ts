import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import { fileError } from '../model/errors.js';

/** The hashes in one read of a file: 4 KiB. */
const PAGE = 512;
/** The hashes that one step of a merge writes, in about a millisecond. */
const STEP = 128 * PAGE;
/** How many hashes merging may move for each one that is added. It needs about log2 of the number of spills. */
const MERGE_EFFORT = 16;

const BYTES = Float64Array.BYTES_PER_ELEMENT;

/**
 * A set of key hashes that outgrows memory: the newest are in a buffer, and the rest in sorted files, or runs.
 * Runs of like size are merged a little at a time, so a lookup reads one page from each of a few, and no call
 * takes long. It is only a copy of what the ledger holds, and lasts until it is closed.
 */
export class HashRuns {
  private buffer = new Float64Array(1024);
  private buffered = 0;
  /** Oldest and largest first. */
  private readonly runs: Run[] = [];
  private merging: Generator<void, void> | undefined;
  private addedSinceTidy = 0;

  /** The files' names begin with `prefix`. `spillAt` is how many hashes the buffer gathers. */
  constructor(
    private readonly prefix: string,
    private readonly spillAt = 1_000_000,
  ) {}

  get hasSpilled(): boolean {
    return this.runs.length > 0;
  }

  /** Touches no file, so it cannot fail. Call `tidy` now and then. */
  add(hash: number): void {
    if (this.buffered === this.buffer.length) {
      const larger = new Float64Array(2 * this.buffered);
      larger.set(this.buffer);
      this.buffer = larger;
    }
    this.buffer[this.buffered++] = hash;
    this.addedSinceTidy++;
  }

  /** Spills a full buffer, and merges in proportion to what was added. */
  tidy(): void {
    try {
      if (this.buffered >= this.spillAt) {
        this.runs.push(new Run(this.prefix).append(this.buffer.subarray(0, this.buffered).sort()));
        this.buffered = 0;
      }
      for (; this.addedSinceTidy > 0; this.addedSinceTidy -= STEP / MERGE_EFFORT) {
        this.merging ??= this.mergeTwo();
        if (this.merging.next().done) this.merging = undefined;
      }
    } catch (error) {
      throw fileError('write the temporary file', this.prefix, error);
    }
  }

  /** Those of some hashes that have been added. */
  among(hashes: readonly number[]): Set<number> {
    const wanted = new Set(hashes);
    const found = new Set(hashes.filter((hash) => this.runs.some((run) => run.has(hash))));
    // A table of the wanted hashes' low bits turns away most of the buffer faster than the set would.
    const mayBeWanted = new Uint8Array(2 ** 16);
    for (const hash of hashes) mayBeWanted[hash & 0xffff] = 1;
    for (let at = 0; at < this.buffered; at++) {
      const hash = this.buffer[at];
      if (mayBeWanted[hash & 0xffff] && wanted.has(hash)) found.add(hash);
    }
    return found;
  }

  close(): void {
    this.merging?.return();
    for (const run of this.runs.splice(0)) run.close();
  }

  /** Replaces the newest pair of runs of like size with one, pausing after each step. */
  private *mergeTwo(): Generator<void, void> {
    const { runs } = this;
    const first = runs.findLastIndex(({ size }, at) => size < 1.5 * runs[at + 1]?.size);
    if (first < 0) return;
    let leftovers = [new Run(this.prefix)];
    try {
      for (const step of merge(runs[first], runs[first + 1])) yield void leftovers[0].append(step);
      leftovers = runs.splice(first, 2, leftovers[0]);
    } finally {
      for (const run of leftovers) run.close();
    }
  }
}

/** The hashes of two runs in order, a step at a time, in one array that is used again. */
function* merge(older: Run, newer: Run): Generator<Float64Array> {
  const [left, right, out] = [0, 1, 2].map(() => new Float64Array(STEP + 1));
  for (let [fromLeft, fromRight] = [0, 0]; fromLeft + fromRight < older.size + newer.size;) {
    const counts = [older.read(left, fromLeft, STEP), newer.read(right, fromRight, STEP)];
    left[counts[0]] = right[counts[1]] = Infinity;
    const size = Math.min(STEP, counts[0] + counts[1]);
    let taken = 0;
    for (let at = 0; at < size; at++) {
      const a = left[taken];
      const b = right[at - taken];
      out[at] = Math.min(a, b);
      taken += Number(a <= b);
    }
    fromLeft += taken;
    fromRight += size - taken;
    yield out.subarray(0, size);
  }
}

const page = new Float64Array(PAGE);

/** A file of hashes in order. Its name is removed at once, so its space is freed however the process ends. */
class Run {
  size = 0;
  private readonly file: number;
  /** The first hash of each page. */
  private readonly firsts: number[] = [];

  constructor(prefix: string) {
    const path = `${prefix}-${randomUUID()}`;
    this.file = openSync(path, 'wx+');
    unlinkSync(path);
  }

  append(hashes: Float64Array): this {
    writeFileSync(this.file, hashes);
    for (let at = this.firsts.length * PAGE - this.size; at < hashes.length; at += PAGE)
      this.firsts.push(hashes[at]);
    this.size += hashes.length;
    return this;
  }

  /** Reads up to `count` hashes, and returns how many there were. */
  read(into: Float64Array, from: number, count: number): number {
    return readSync(this.file, into, 0, count * BYTES, from * BYTES) / BYTES;
  }

  has(hash: number): boolean {
    const number = lastAtMost(this.firsts, this.firsts.length, hash);
    return page[lastAtMost(page, this.read(page, number * PAGE, PAGE), hash)] === hash;
  }

  close(): void {
    closeSync(this.file);
  }
}

/** The place of the last value that is at most `value`, among the first `count` of a sorted list, or else zero. */
function lastAtMost(sorted: ArrayLike<number>, count: number, value: number): number {
  let low = 0;
  for (let high = count; high - low > 1;) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] <= value) low = middle;
    else high = middle;
  }
  return low;
}
