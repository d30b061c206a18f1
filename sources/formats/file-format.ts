import type { ColumnType } from '../../model/columns.js';
import { MAX_RECORD_BYTES } from '../../model/message.js';
import type { BadValues, DateOrder, DecodedRecord, ObjectReader, RawRecord } from './format.js';
import type { Zone } from './zone.js';

/** Takes a record, and the number of the line on which it starts. */
export type Found = (record: RawRecord, line: number) => void;

/** A field of users' records that becomes a column. */
export interface KeptField {
  /** Its name on a message. */
  field: string;
  /** Its column or dotted path in a record. */
  from: string;
  type: ColumnType;
}

/** A pattern that cuts the lines of a log into named cells. */
export interface LineFormat {
  names: readonly string[];
  /** The name that holds each field. */
  columns: Readonly<Record<string, string>>;
  split: (line: string) => string[] | undefined;
}

/** The user's options, for what a file does not state itself. */
export interface Settings {
  columns?: Readonly<Record<string, string>>;
  keep?: readonly KeptField[];
  lineFormat?: LineFormat;
  /** Set if a step of the user's decodes the records. */
  isRaw?: boolean;
  channel?: string;
  encoding?: string;
  /** `--start` as an instant, and the midnight of its day in `zone` as a wall time. */
  start?: { time: number; day: number };
  zone?: Zone;
  dateOrder?: DateOrder;
}

/** Facts that a file may state only near its end, though its first record needs them. */
export interface FileMetadata {
  dateOrder?: DateOrder;
  channel?: string | null;
  videoId?: string | null;
  emotes?: Set<string>;
  /** What an export of one chat says of that chat. */
  chat?: ReadonlyMap<string, unknown>;
}

/** The file or queue whose records are mapped to messages. */
export interface MappingHost extends BadValues {
  /** Absolute, or empty for standard input. */
  readonly path: string;
  readonly settings: Settings;
  /**
   * Whether this is the survey: a first pass over a file on disk, which checks its format and keeps only
   * `metadata`.
   */
  readonly isSurvey: boolean;
  readonly metadata: FileMetadata;
  /** Reports an assumption to the user, once for all files with the same `what`. */
  assume(what: string, example?: string): void;
  /** Tells the user how it is read, once for all files that are read alike. */
  describe(format: string, mapping?: string, unused?: readonly string[]): void;
}

/** The file that a format reads, and the callbacks that receive its records. */
export interface LogFile extends MappingHost {
  /** For a format that calls `parseRecord` itself. */
  readonly objects: ObjectReader;
  /** Receives a raw record that can be decoded without its file. */
  found: Found;
  /** Receives a record that the format decoded itself because it needs the file, as a CSV row needs its header. */
  decoded(decoded: DecodedRecord, original: string | Uint8Array, line: number): void;
  /** The text of a small file in the same folder, if it can be read. */
  sibling(name: string): string | undefined;
}

/** A whole file cannot be read, usually because it is ambiguous. The message names the flag or other fix. */
export class UnreadableFileError extends Error {}

/** Nothing in a file is in a known format, so it may well be no chat at all. */
export class UnknownFormatError extends UnreadableFileError {}

/** Cuts one file into records, as its blocks arrive. Blocks are uncompressed, and meant to be UTF-8. */
export interface Splitter {
  write(block: Buffer): void;
  /** Flushes the last record. Returns true if the file is clearly truncated. */
  end(): boolean;
  /** Whether the survey must continue, because `metadata` may still be incomplete. */
  readonly needsLookahead?: boolean;
}

/** The start of a file. From a slow pipe it may be only the first line. */
export interface Head {
  text: string;
  /** Its first lines that are not blank. */
  lines: readonly string[];
}

/**
 * A way to lay records out in a file. It gives a splitter if it recognises the file, and may throw an
 * `UnreadableFileError`.
 */
export type FileFormat = (head: Head, file: LogFile) => Splitter | undefined;

/**
 * Buffers a record that spans blocks. An oversized one is cut to one byte over the limit, so it is still
 * rejected.
 */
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
