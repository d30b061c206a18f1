import './sdk.js';
import { create as sdkCreate } from 'apache-beam/transforms/create';
import type { PCollection, Root } from './sdk.js';

/** A collection of the given elements. */
export const create = sdkCreate as <Element>(
  elements: readonly Element[],
) => (root: Root) => PCollection<Element>;
