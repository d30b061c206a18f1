import type { SentimentLabel } from '../../../model/message.js';
import { HashIndex } from './hashing.js';
import { lexicon } from './lexicon.js';
import { EVEN_BIAS, LinearModel } from './model.js';
import { Reader, SUM_FEATURES } from './reader.js';

export interface Example {
  text: string;
  label: SentimentLabel;
}

export interface FitOptions {
  classes: 2 | 3;
  /** The weights to start from, which make up for having few examples. */
  start?: LinearModel;
  /** A feature must be seen this often to be learnt. */
  minUses: number;
  passes: number;
  rate: number;
  /** Weight decay: how strongly each use of a feature pulls its weights towards zero. */
  decay: number;
}

/** Fits a model by AdaGrad. The same examples always give the same model. */
export function fit(examples: readonly Example[], options: FitOptions): LinearModel {
  const reader = new Reader(lexicon());
  const model = untrained(examples, reader, options);
  const { index, weights, bias } = model;
  const { rate, decay } = options;
  const squares = new Float32Array(weights.length).fill(1);
  const biasSquares = [1, 1];
  const importance = classWeights(examples);
  const order = Int32Array.from(examples.keys());

  for (let pass = 0; pass < options.passes; pass++) {
    for (const example of shuffled(order, pass)) {
      const { text, label } = examples[example];
      reader.read(text);
      model.predict(reader);
      const errors = [model.negative - +(label === 'negative'), model.positive - +(label === 'positive')];
      for (let side = 0; side < 2; side++) {
        const error = (errors[side] *= importance[label]);
        bias[side] -= (rate * error) / Math.sqrt((biasSquares[side] += error * error));
      }
      for (let at = 0; at < reader.length; at++) {
        const feature = index.find(reader.features[at]);
        if (feature < 0) continue;
        const pull = feature < SUM_FEATURES.length ? 0 : decay;
        for (let side = 0, slot = 2 * feature; side < 2; side++, slot++) {
          const slope = errors[side] * reader.amounts[at] * reader.scale + pull * weights[slot];
          weights[slot] -= (rate * slope) / Math.sqrt((squares[slot] += slope * slope));
        }
      }
    }
  }
  return model;
}

/** A model with the features that are worth learning. The sums come first. */
function untrained(examples: readonly Example[], reader: Reader, options: FitOptions): LinearModel {
  const seen = new HashIndex();
  const uses: number[] = [];
  const index = new HashIndex();
  const { start } = options;
  const inherited = start?.index.hashes() ?? [];
  for (const hash of [...SUM_FEATURES, ...inherited]) index.add(hash);
  for (const { text } of examples) {
    reader.read(text);
    for (let at = 0; at < reader.length; at++) {
      const feature = seen.add(reader.features[at]);
      uses[feature] = (uses[feature] ?? 0) + 1;
      if (uses[feature] === options.minUses) index.add(reader.features[at]);
    }
  }
  const weights = new Float32Array(2 * index.size);
  inherited.forEach((hash, feature) => {
    weights.set(start!.weights.subarray(2 * feature, 2 * feature + 2), 2 * index.find(hash));
  });
  return new LinearModel(options.classes, [EVEN_BIAS, EVEN_BIAS], index, weights);
}

/** Class weights that go half way to balancing the classes, so that a rare one is not ignored. */
function classWeights(examples: readonly Example[]): Record<SentimentLabel, number> {
  const counts = { negative: 0, neutral: 0, positive: 0 };
  for (const { label } of examples) counts[label]++;
  const even = examples.length / Object.values(counts).filter(Boolean).length;
  const weightOf = (count: number) => Math.sqrt(even / (count || 1));
  return {
    negative: weightOf(counts.negative),
    neutral: weightOf(counts.neutral),
    positive: weightOf(counts.positive),
  };
}

/** Shuffles in place, since files often come sorted by label. */
function shuffled(order: Int32Array, seed: number): Int32Array {
  let state = seed + 1;
  for (let last = order.length - 1; last > 0; last--) {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    const other = Math.floor((state / 2 ** 32) * (last + 1));
    [order[last], order[other]] = [order[other], order[last]];
  }
  return order;
}
