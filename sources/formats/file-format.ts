import { MAX_RECORD_BYTES } from '../../model/message.js';
import type { RawRecord } from './format.js';

/** Takes a record, and the number of the line on which it starts. */
export type Found = (record: RawRecord, line: number) => void;

/** Cuts one file into records, as its blocks arrive. Blocks are uncompressed, and never UTF-16. */
export interface Splitter {
  write(block: Buffer): void;
  /** Gives up what is left. Returns true if the file plainly stops before its end. */
  end(): boolean;
}

/**
 * A way to lay records out in a file. Where a record cannot stand alone, as a table's row or a line that
 * needs the file's path cannot, the splitter completes it and passes it on as our own record.
 */
export interface FileFormat {
  /** `head` is the start of the file. From a slow pipe it may be only the first line. */
  recognises(head: string): boolean;
  open(found: Found, path: string): Splitter;
}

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
