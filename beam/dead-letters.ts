import type { DeadLetter } from '../model/outcome.js';
import { DEAD_LETTERS } from '../model/tables.js';
import { sideOutputs } from './graph-notes.js';
import { merge } from './grouping.js';
import type { PCollection, Root } from './sdk.js';
import { ChatbeamError } from '../model/errors.js';

/** The dead letters of every step applied so far, for a plain Beam pipeline that has no write of ours. */
export function deadLetters(root: Root): PCollection<DeadLetter> {
  const outputs = sideOutputs(root.pipeline).filter(({ table }) => table === DEAD_LETTERS.name);
  if (outputs.length === 0) throw new ChatbeamError('No step has been applied yet. Call deadLetters() last.');
  return merge(
    `dead letters of ${outputs.length} steps`,
    outputs.map(({ elements }) => elements as PCollection<DeadLetter>),
  );
}
