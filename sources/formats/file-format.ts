import { MAX_RECORD_BYTES } from '../../model/message.js';
import type { DateOrder, Draft, RawRecord } from './format.js';
import type { Zone } from './zone.js';

/** Takes a record, and the number of the line on which it starts. */
export type Found = (record: RawRecord, line: number) => void;

/** What the user said about files that do not say it themselves. */
export interface Settings {
  columns?: Readonly<Record<string, string>>;
  channel?: string;
  /** Its instant, and the midnight before it on the clocks of `zone`. */
  start?: { time: number; day: number };
  zone?: Zone;
  dateOrder?: DateOrder;
}

/** What a file tells only further on, though its first record needs it. */
export interface Learned {
  dateOrder?: DateOrder;
  channel?: string | null;
  videoId?: string | null;
  emotes?: Set<string>;
}

/** The file that a format reads, and the takers of what it finds. */
export interface LogFile {
  /** Absolute, or empty for standard input. */
  readonly path: string;
  readonly settings: Settings;
  /** A file on disk is surveyed first: read until it is understood, with nothing kept but `learned`. */
  readonly isSurvey: boolean;
  readonly learned: Learned;
  /** Takes a record that stands alone. */
  found: Found;
  /** Takes what was made of a record that does not, such as a table's row. */
  decoded(draft: Draft, original: string | Uint8Array, line: number): void;
  /** Tells the user of an assumption, once. Files that share `what` are told of together. */
  assume(what: string, example?: string): void;
  /** The text of a small file in the same folder, if it can be read. */
  sibling(name: string): string | undefined;
}

/** Why a file cannot be read until the user says more. The message names the flag that settles it. */
export class Question extends Error {}

/** Cuts one file into records, as its blocks arrive. Blocks are uncompressed, and never UTF-16. */
export interface Splitter {
  write(block: Buffer): void;
  /** Gives up what is left. Returns true if the file plainly stops before its end. */
  end(): boolean;
  /** Whether a survey must read on. */
  readonly isUnsure?: boolean;
}

/** The start of a file. From a slow pipe it may be only the first line. */
export interface Head {
  text: string;
  /** Its first lines that are not blank. */
  lines: readonly string[];
}

/** A way to lay records out in a file. It gives a splitter if it recognises the file, and may throw a `Question`. */
export type FileFormat = (head: Head, file: LogFile) => Splitter | undefined;

/** A record that spans blocks. It holds just enough of one that is too large to show that it is. */
export class PartialRecord {
  private pieces: Buffer[] = [];
  length = 0;

  add(piece: Buffer): void {
    const kept = piece.subarray(0, MAX_RECORD_BYTES + 1 - this.length);
    if (kept.length === 0) return;
    this.pieces.push(kept);
    this.length += kept.length;
  }

  take(): Buffer {
    const record = this.pieces.length === 1 ? this.pieces[0] : Buffer.concat(this.pieces);
    this.pieces = [];
    this.length = 0;
    return record;
  }
}
