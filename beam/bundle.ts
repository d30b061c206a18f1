import './sdk.js';
import type { BundleProcessor } from 'apache-beam/worker/worker';

/**
 * Runs one bundle, as `BundleProcessor.process` does, but without its line on standard output and its
 * AsyncLocalStorage, which on Node 20 slows every promise in the process from then on.
 */
export async function runBundle(processor: BundleProcessor, id: string): Promise<void> {
  const operators = processor.topologicallyOrderedOperators;
  processor.currentBundleId = id;
  try {
    for (const operator of operators.toReversed()) await operator.startBundle();
    for (const operator of operators) await operator.finishBundle();
  } finally {
    processor.currentBundleId = undefined;
    processor.stateProvider = undefined;
  }
}
