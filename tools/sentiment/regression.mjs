import { HashIndex, hashOf, Seed } from '../../dist/transforms/sentiment/local/hashing.js';
import { lexicon } from '../../dist/transforms/sentiment/local/lexicon.js';
import { EVEN_BIAS, LinearModel } from '../../dist/transforms/sentiment/local/model.js';
import { Reader, SUM_FEATURES } from '../../dist/transforms/sentiment/local/reader.js';
import { minimise } from './minimise.mjs';

/**
 * Logistic regression with balanced classes and an L2 penalty. A word's weights are its own plus a linear
 * function of its vector, so like words share what is learnt, and the model needs no vectors afterwards.
 *
 * Each corpus is `{ examples, weight, neutral }`, where `neutral` multiplies the weight of its neutral examples.
 * The spreads are the standard deviations of the prior.
 */
export function regress(corpora, vectors, { minUses, ownSpread, vectorSpread, steps }) {
  const { index, rows, curvature } = featuresOf(corpora, vectors, minUses);
  const described = [...vectors].map(([word, vector]) => [2 * index.find(hashOf(Seed.WORD, word)), vector]);
  const dimensions = described[0][1].length;
  const shared = 2 * index.size;

  // The search runs in units in which the loss curves about equally in all directions, which is much faster.
  const size = shared + 2 * dimensions;
  const penalties = Float64Array.from({ length: size }, (_, at) =>
    at < 2 * SUM_FEATURES.length ? 0.1 : (at < shared ? ownSpread : vectorSpread) ** -2,
  );
  const vectorCurvature = new Float64Array(dimensions);
  for (const [slot, vector] of described)
    for (let at = 0; at < dimensions; at++) vectorCurvature[at] += curvature[slot / 2] * vector[at] ** 2;
  const units = penalties.map(
    (penalty, at) =>
      (penalty + (at < shared ? curvature[at >> 1] : vectorCurvature[(at - shared) >> 1])) ** -0.5,
  );

  const weightsOf = (values) => {
    const weights = values.slice(0, shared);
    for (const [slot, vector] of described) {
      let negative = 0;
      let positive = 0;
      for (let at = 0; at < dimensions; at++) {
        negative += vector[at] * values[shared + 2 * at];
        positive += vector[at] * values[shared + 2 * at + 1];
      }
      weights[slot] += negative;
      weights[slot + 1] += positive;
    }
    return weights;
  };
  const valuesOf = (point) => point.map((value, at) => value * units[at]);
  const lossAt = (point) => {
    const values = valuesOf(point);
    const gradient = new Float64Array(size);
    let loss = crossEntropy(rows, weightsOf(values), gradient);
    for (const [slot, vector] of described) {
      const [negative, positive] = [gradient[slot], gradient[slot + 1]];
      for (let at = 0; negative !== 0 && at < dimensions; at++) {
        gradient[shared + 2 * at] += vector[at] * negative;
        gradient[shared + 2 * at + 1] += vector[at] * positive;
      }
    }
    for (let at = 0; at < size; at++) {
      loss += (penalties[at] * values[at] ** 2) / 2;
      gradient[at] = (gradient[at] + penalties[at] * values[at]) * units[at];
    }
    return { loss, gradient };
  };
  const weights = weightsOf(valuesOf(minimise(size, lossAt, steps)));
  return new LinearModel(3, [EVEN_BIAS, EVEN_BIAS], index, Float32Array.from(weights));
}

/** Reads each text once. Emotes keep their listed scores, so they get no weights. */
function featuresOf(corpora, vectors, minUses) {
  const known = lexicon();
  const reader = new Reader(known);
  const index = new HashIndex();
  for (const hash of SUM_FEATURES) index.add(hash);
  for (const word of vectors.keys()) index.add(hashOf(Seed.WORD, word));
  const seen = new HashIndex();
  const uses = [];
  const rows = corpora.flatMap(({ examples, weight, neutral }) => {
    const counts = { negative: 0, neutral: 0, positive: 0 };
    for (const { label } of examples) counts[label]++;
    return examples.map(({ text, label }) => {
      reader.read(text);
      const slots = reader.features.slice(0, reader.length);
      for (const hash of slots) {
        const number = seen.add(hash);
        uses[number] = (uses[number] ?? 0) + Math.max(1, weight);
        if (uses[number] >= minUses && known.emoteIndex.find(hash) < 0) index.add(hash);
      }
      return {
        slots,
        amounts: reader.amounts.slice(0, reader.length).map((amount) => amount * reader.scale),
        emotes: 2 * Math.atanh(reader.emoteScore * 0.99999),
        isNegative: +(label === 'negative'),
        isPositive: +(label === 'positive'),
        weight: ((label === 'neutral' ? neutral : 1) * weight * examples.length) / 3 / counts[label],
      };
    });
  });
  const curvature = new Float64Array(index.size);
  for (const row of rows) {
    const numbers = row.slots.map((hash) => index.find(hash));
    row.amounts = row.amounts.filter((_, at) => numbers[at] >= 0);
    row.slots = numbers.filter((number) => number >= 0).map((number) => 2 * number);
    row.slots.forEach((slot, at) => (curvature[slot / 2] += 0.15 * row.weight * row.amounts[at] ** 2));
  }
  return { index, rows, curvature };
}

/** The loss over all rows. It adds the loss's slope in each weight to `gradient`. */
function crossEntropy(rows, weights, gradient) {
  let loss = 0;
  for (const { slots, amounts, emotes, isNegative, isPositive, weight } of rows) {
    let against = EVEN_BIAS - emotes;
    let favour = EVEN_BIAS + emotes;
    for (let at = 0; at < slots.length; at++) {
      against += weights[slots[at]] * amounts[at];
      favour += weights[slots[at] + 1] * amounts[at];
    }
    const [negative, positive] = [Math.exp(against), Math.exp(favour)];
    const total = 1 + negative + positive;
    loss += weight * (Math.log(total) - isNegative * against - isPositive * favour);
    const tooNegative = weight * (negative / total - isNegative);
    const tooPositive = weight * (positive / total - isPositive);
    for (let at = 0; at < slots.length; at++) {
      gradient[slots[at]] += tooNegative * amounts[at];
      gradient[slots[at] + 1] += tooPositive * amounts[at];
    }
  }
  return loss;
}
