import { schemeOf } from '../model/urls.js';
import { transformsOf, upstreamOf } from './lineage.js';
import { origins } from './origins.js';
import type { PCollection } from './sdk.js';
import { isBuiltIn, payloadOf, STEP_URN } from './step-definition.js';
import { markOf } from './substitution.js';

/** Whether a user's step, function or source may have had a hand in a collection's elements. */
export function hasUserCodeBefore<Element>(elements: PCollection<Element>): boolean {
  const upstream = upstreamOf(elements.pipeline, [elements.getId()]);
  const before = transformsOf(elements.pipeline).filter(({ outputs }) =>
    Object.values(outputs).some((output) => upstream.has(output)),
  );
  const ours = before.filter(markOf).map(({ uniqueName }) => `${uniqueName}/`);
  return before.some((transform) => {
    const { spec, uniqueName } = transform;
    if (spec?.urn === STEP_URN) return !isBuiltIn(payloadOf(transform));
    if (spec?.urn === 'beam:transform:pardo:v1') return !ours.some((name) => uniqueName.startsWith(name));
    // Only a URL can name a user's source.
    const { inputs = [] } = (markOf(transform)?.options ?? {}) as { inputs?: string[] };
    return origins().hasOthers && inputs.some(schemeOf);
  });
}
