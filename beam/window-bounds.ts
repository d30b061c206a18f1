import type { PCollection, Transform } from './sdk.js';
import type { IntervalWindow } from 'apache-beam/values';
import { ProcessResultBuilder } from 'apache-beam/worker/operators';
import type { Interval } from '../model/user-tables.js';
import { globally, globalWindowing } from './global-window.js';
import { definePrimitive } from './primitive.js';

export interface InWindow {
  value: unknown;
  /** Unset for the global window. */
  window?: Interval;
}

/** How a collection is windowed, unless it is in the global window. `fixed` stands for sliding windows too. */
export function windowKindOf<Element>(elements: PCollection<Element>): 'fixed' | 'sessions' | undefined {
  const { pcollections, windowingStrategies } = elements.pipeline.context.components;
  const { urn } = windowingStrategies[pcollections[elements.getId()].windowingStrategyId].windowFn!;
  return urn.includes('global_windows') ? undefined : urn.includes('session_windows') ? 'sessions' : 'fixed';
}

const reify = definePrimitive<unknown, InWindow>('chatbeam:window_bounds:v1', (_, output) => ({
  process(element) {
    const results = new ProcessResultBuilder();
    for (const { start, end } of element.windows as Partial<IntervalWindow>[]) {
      const window = start && end && { start: start.toNumber(), end: end.toNumber() };
      results.add(output.receive(globally({ value: element.value, window }, element)));
    }
    return results.build();
  },
}));

/** Emits an element once for each of its windows, with that window's bounds, in the global window. */
export const withWindowBounds = (): Transform<unknown, InWindow> =>
  reify('window bounds', undefined, { windowing: globalWindowing });
