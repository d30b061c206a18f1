import './sdk.js';
import type { BundleProcessor } from 'apache-beam/worker/worker';

/**
 * Runs one bundle, as `BundleProcessor.process` does, but without its line on standard output and its
 * AsyncLocalStorage, which on Node 20 slows every promise in the process from then on. The `idle`
 * transforms drop their input.
 */
export async function runBundle(
  processor: BundleProcessor,
  id: string,
  idle: readonly string[] = [],
): Promise<void> {
  const operators = processor.topologicallyOrderedOperators;
  const muted = operators.filter(({ transformId }) => idle.includes(transformId));
  const originals = muted.map((operator) => operator.process.bind(operator));
  for (const operator of muted) operator.process = () => null;
  processor.currentBundleId = id;
  try {
    for (const operator of operators.toReversed()) await operator.startBundle();
    for (const operator of operators) await operator.finishBundle();
  } finally {
    for (const [at, operator] of muted.entries()) operator.process = originals[at];
    processor.currentBundleId = undefined;
    processor.stateProvider = undefined;
  }
}
