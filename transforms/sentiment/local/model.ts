import { HashIndex } from './hashing.js';
import type { Tokeniser } from './tokeniser.js';

/** Changes whenever the reader's features do, since weights mean nothing without them. */
export const MODEL_FORMAT = 'chatbeam-linear-2';
/** The first release's, which is still read. */
export const FIRST_FORMAT = 'chatbeam-linear-1';

/** A trained model, as its file holds it. */
export interface ModelData {
  format: string;
  /** Stored beside each score. */
  name: string;
  /** With two, nothing is neutral. */
  classes: 2 | 3;
  /** For negative and for positive. */
  bias: [number, number];
  /** Base64 of eight bytes a feature, little-endian: its hash, then its two weights in thousandths. */
  weights: string;
}

/** At this bias, a text of one emote gets exactly that emote's score, and a text of nothing known gets 0. */
export const EVEN_BIAS = -Math.LN2;
export const FEATURE_BYTES = 8;
const UNIT = 1000;

/** Logistic regression: each feature has a weight for negative and one for positive, against neutral. */
export class LinearModel {
  /** The probabilities from the last call of `predict`. */
  negative = 0;
  positive = 0;

  constructor(
    readonly classes: 2 | 3,
    readonly bias: [number, number],
    readonly index: HashIndex,
    /** Two for each feature, by its number in the index. */
    readonly weights: Float32Array,
  ) {}

  static from({ classes, bias, weights: encoded }: ModelData): LinearModel {
    const bytes = Buffer.from(encoded, 'base64');
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const index = new HashIndex(bytes.length / FEATURE_BYTES);
    const weights = new Float32Array((2 * bytes.length) / FEATURE_BYTES);
    for (let at = 0; at < bytes.length; at += FEATURE_BYTES) {
      const feature = index.add(view.getInt32(at, true));
      weights[2 * feature] = view.getInt16(at + 4, true) / UNIT;
      weights[2 * feature + 1] = view.getInt16(at + 6, true) / UNIT;
    }
    return new LinearModel(classes, bias, index, weights);
  }

  /** Scores at least this far from zero are positive or negative. */
  get threshold(): number {
    return this.classes === 2 ? 0 : 0.25;
  }

  /** The probability that the text just read is positive, minus the probability that it is negative. */
  predict(reader: Tokeniser): number {
    const { index, weights } = this;
    const { features, amounts, length, scale, emoteScore } = reader;
    let against = 0;
    let favour = 0;
    for (let at = 0; at < length; at++) {
      const feature = index.find(features[at]);
      if (feature < 0) continue;
      against += weights[2 * feature] * amounts[at];
      favour += weights[2 * feature + 1] * amounts[at];
    }
    const emotes = emoteScore === 0 ? 0 : 2 * Math.atanh(emoteScore * 0.99999);
    against = this.bias[0] + against * scale - emotes;
    favour = this.bias[1] + favour * scale + emotes;
    // Softmax, with the largest logit subtracted so that no exponential overflows.
    const top = Math.max(against, favour, this.classes === 3 ? 0 : -Infinity);
    const negative = Math.exp(against - top);
    const positive = Math.exp(favour - top);
    const total = negative + positive + (this.classes === 3 ? Math.exp(-top) : 0);
    this.negative = negative / total;
    this.positive = positive / total;
    return this.positive - this.negative;
  }

  /** The model with its `most` strongest features, leaving out any that is weaker than `least`. */
  toData(name: string, { least, most }: { least: number; most: number }): ModelData {
    const { weights } = this;
    const hashes = this.index.hashes();
    const strength = (feature: number) =>
      Math.max(Math.abs(weights[2 * feature]), Math.abs(weights[2 * feature + 1]));
    const kept = [...hashes.keys()]
      .filter((feature) => strength(feature) >= least)
      .sort((a, b) => strength(b) - strength(a))
      .slice(0, most);
    const bytes = Buffer.alloc(kept.length * FEATURE_BYTES);
    const stored = (weight: number) => Math.max(-32_767, Math.min(32_767, Math.round(weight * UNIT)));
    kept.forEach((feature, place) => {
      const at = place * FEATURE_BYTES;
      bytes.writeInt32LE(hashes[feature], at);
      bytes.writeInt16LE(stored(weights[2 * feature]), at + 4);
      bytes.writeInt16LE(stored(weights[2 * feature + 1]), at + 6);
    });
    return {
      format: MODEL_FORMAT,
      name,
      classes: this.classes,
      bias: this.bias,
      weights: bytes.toString('base64'),
    };
  }
}
