import { statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { readTextFile } from '../../model/text-file.js';
import { isStorageUrl } from '../../model/urls.js';
import type { Settings } from '../formats/file-format.js';
import type { SourceContext } from '../source.js';
import type { Assumptions } from './assumptions.js';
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
