import type { PCollection, Pipeline } from './sdk.js';
import { PaneInfoCoder } from 'apache-beam/coders/required_coders';
import { GlobalWindow, type WindowedValue } from 'apache-beam/values';
import { ChatbeamError } from '../model/errors.js';
import { definePrimitive } from './primitive.js';

const WINDOWS = [new GlobalWindow()];

/** The id of the default windowing. An equal copy would do, but under Jest the SDK fails to compare two. */
export function globalWindowing(pipeline: Pipeline): string {
  return pipeline['globalWindowing'] as string;
}

export function globally<Value>(value: Value, { timestamp }: WindowedValue<unknown>): WindowedValue<Value> {
  return { value, timestamp, windows: WINDOWS, pane: PaneInfoCoder.ONE_AND_ONLY_FIRING };
}

const toGlobal = definePrimitive<unknown, unknown>('chatbeam:global_window:v1', (_, output) => ({
  process: (element) => output.receive(globally(element.value, element)),
}));

/** A collection outside any windows that a user gave it, so that it can be merged with others. */
export function inGlobalWindow<Element>(
  elements: PCollection<Element>,
  name = 'global window',
): PCollection<Element> {
  const { pipeline } = elements;
  const { windowingStrategyId } = pipeline.context.components.pcollections[elements.getId()];
  if (windowingStrategyId === globalWindowing(pipeline)) return elements;
  const transform = toGlobal(name, undefined, { windowing: globalWindowing });
  return (elements as PCollection<unknown>).apply(transform) as PCollection<Element>;
}

/** `inGlobalWindow`, for a transform that counts. A runner may have copied an element for each sliding window. */
export function onceEach<Element>(elements: PCollection<Element>, transform: string): PCollection<Element> {
  const { pcollections, windowingStrategies } = elements.pipeline.context.components;
  const { windowFn } = windowingStrategies[pcollections[elements.getId()].windowingStrategyId];
  if (!windowFn!.urn.includes('sliding_windows')) return inGlobalWindow(elements);
  throw new ChatbeamError(`${transform} cannot run inside sliding windows. Apply it before windowInto.`);
}
