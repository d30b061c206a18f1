import { UnreadableFileError } from '../formats/file-format.js';

export const MIB = 2 ** 20;
const MAX_UNPACKED_BYTES = 32 * 1024 * MIB;
/** For what must be held whole: a workbook's shared texts, a Parquet row group, or a table within a zip. */
export const MAX_PART_BYTES = 1024 * MIB;

/** Refuses a file by the size that it declares. `what` is a subject with its verb, such as `it unpacks`. */
export function checkUnpacked(what: string, bytes: number, limit = MAX_UNPACKED_BYTES): void {
  if (bytes <= limit) return;
  throw new UnreadableFileError(
    `${what} to ${Math.ceil(bytes / MIB)} MiB, and the limit is ${limit / MIB} MiB. Split it, or save it as CSV or JSON`,
  );
}
