import { transformsOf, upstreamOf } from './lineage.js';
import type { Pipeline } from './sdk.js';
import { MAIN_OUTPUT, payloadOf, STEP_URN } from './step-definition.js';

/**
 * Tells each step that not all writes depend on, so that what it skips or rejects is counted apart: another
 * branch may store the same message. `writes` are the collections whose elements count as stored.
 */
export function labelBranches(pipeline: Pipeline, writes: readonly string[]): void {
  const lineages = writes.map((id) => upstreamOf(pipeline, [id]));
  for (const { spec, outputs } of transformsOf(pipeline)) {
    if (spec?.urn !== STEP_URN) continue;
    const fed = lineages.filter((lineage) => lineage.has(outputs[MAIN_OUTPUT])).length;
    const payload = payloadOf({ spec });
    if (writes.length === 0) payload.branch = 'branch';
    else payload.branch = fed === writes.length ? undefined : fed === 0 ? 'sideBranch' : 'branch';
    spec.payload = Buffer.from(JSON.stringify(payload));
  }
}
