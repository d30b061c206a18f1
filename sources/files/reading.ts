import { statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { readTextFile } from '../../model/text-file.js';
import { isStorageUrl } from '../../model/urls.js';
import type { Settings } from '../formats/file-format.js';
import type { SourceContext } from '../source.js';
import type { Assumptions } from './assumptions.js';
import type { DoubtCounts } from './doubts.js';
import type { LastLines } from './last-lines.js';
import { STANDARD_INPUT, type Input } from './list.js';

/** What the files of one input share while they are read. */
export interface Reading {
  context: SourceContext;
  settings: Settings;
  assumptions: Assumptions;
  /** Only where there is a ledger to remember them. */
  lastLines: LastLines | undefined;
  /** For `Doubts`. A followed file may be read again, so it has its own. */
  textsById?: Map<number, number>;
  signal: AbortSignal;
  resumption?: Resumption;
  /** Called when what a file gives depends on another beside it. */
  onSibling?(): void;
}

/** The end of a file's last whole line, with what its reader must know to go on from there. */
export interface Bookmark {
  offset: number;
  lines: number;
  doubts: DoubtCounts;
  /** The digests of its bad records, with how often each came. */
  bad: [string, number][];
}

/** For a plain file that has a receipt, or will get one. */
export interface Resumption {
  /** How many of its bytes were hashed. No more are read. */
  size: number;
  from: Bookmark | undefined;
  /** Called before the first record after `from`. */
  onResume(): void;
  /** Called before an unfinished last line, if reading could go on from there. */
  onBookmark(bookmark: Bookmark): void;
}

export function fullPath({ path }: Pick<Input, 'path'>): string {
  if (isStorageUrl(path)) return path;
  return path === STANDARD_INPUT ? '' : resolve(path);
}

export function readSibling(input: Input, name: string): string | undefined {
  if (input.virtual) return input.virtual.siblings.get(name);
  if (input.size === undefined) return undefined;
  const path = join(dirname(input.path), name);
  try {
    return statSync(path).isFile() ? readTextFile(path, name) : undefined;
  } catch {
    return undefined;
  }
}
