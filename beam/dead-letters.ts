import { ChatbeamError } from '../model/errors.js';
import type { DeadLetter } from '../model/outcome.js';
import { DEAD_LETTERS } from '../model/tables.js';
import { declaredRows } from './declarations.js';
import { whenFinished } from './finished-graph.js';
import { flattenAll } from './grouping.js';
import { transformsOf, upstreamOf } from './lineage.js';
import type { PCollection, Root } from './sdk.js';

/**
 * The dead letters of a plain Beam pipeline that has no write of ours: those of every step, applied before this
 * or after, except the steps that read these letters.
 */
export function deadLetters(root: Root): PCollection<DeadLetter> {
  const { pipeline } = root;
  const ofSteps = () =>
    declaredRows(pipeline, DEAD_LETTERS.name).map(({ elements }) => elements as PCollection<DeadLetter>);
  const earlier = ofSteps();
  if (earlier.length === 0) throw new ChatbeamError('No step has been applied yet. Call deadLetters() last.');
  const letters = flattenAll(`dead letters ${transformsOf(pipeline).length}`, earlier);
  const flatten = transformsOf(pipeline).at(-1)!;
  whenFinished(pipeline, () => {
    const ids = ofSteps().map((elements) => elements.getId());
    flatten.inputs = Object.fromEntries(
      ids.filter((id) => !upstreamOf(pipeline, [id]).has(letters.getId())).entries(),
    );
  });
  return letters;
}
