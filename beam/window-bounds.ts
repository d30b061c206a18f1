import type { PCollection } from './sdk.js';

/** How a collection is windowed, unless it is in the global window. `fixed` stands for sliding windows too. */
export function windowKindOf<Element>(elements: PCollection<Element>): 'fixed' | 'sessions' | undefined {
  const { pcollections, windowingStrategies } = elements.pipeline.context.components;
  const { urn } = windowingStrategies[pcollections[elements.getId()].windowingStrategyId].windowFn!;
  return urn.includes('global_windows') ? undefined : urn.includes('session_windows') ? 'sessions' : 'fixed';
}
