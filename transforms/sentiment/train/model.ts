import { ChatbeamError } from '../../../model/errors.js';
import type { SentimentLabel } from '../../../model/message.js';
import { fit, type Example } from '../local/fit.js';
import { fingerprint, hashOf, Seed } from '../local/hashing.js';
import { openLocal } from '../local/index.js';
import { LinearModel, type ModelData } from '../local/model.js';
import { BUILT_IN } from '../local/weights.js';
import { labelOf } from '../provider.js';
import { LABELS, qualityOf, type Quality } from '../quality.js';
import { adviceOnLabels, examplesOf, type LabelledRow } from './labels.js';

const MIN_IN_CLASS = 5;
const HELD_OUT_SHARE = 0.2;
/** A model travels in the pipeline's graph, and this many features take 2 MB there. */
const KEPT = { least: 0.02, most: 200_000 };

export interface ModelReport {
  /** What `sentiment_model` will hold. */
  model: string;
  classes: 2 | 3;
  /** The rows that were learnt from, and those that were not, by reason. */
  rows: number;
  skipped: Record<string, number>;
  /** What each of the file's labels was taken to mean. */
  labels: Record<string, SentimentLabel>;
  /** Of a model that was fitted without these rows. */
  heldOut: Quality & { rows: number };
  /** Of the built-in model, on the same rows. */
  builtIn: Quality;
}

/**
 * Fits a model, and returns the content of its file. The model is scored on a held-out fifth of the rows, then
 * refitted on all. `input` names the rows in errors.
 */
export function trainModel(
  rows: readonly LabelledRow[],
  input: string,
  name: string,
): { content: string; report: ModelReport } {
  const { examples, skipped, labels } = examplesOf(rows);
  const has = (wanted: SentimentLabel) => examples.some(({ label }) => label === wanted);
  if (!has('negative') || !has('positive')) {
    throw new ChatbeamError(
      `Cannot train on ${input}: it needs both negative and positive texts, and ${adviceOnLabels(rows)}`,
    );
  }
  const classes = has('neutral') ? 3 : 2;
  const { training, heldOut } = split(examples, input);
  const trial = fitted(training, classes);
  const data = fitted(examples, classes);
  data.name = `${name}-${fingerprint(data.weights)}`;
  const report: ModelReport = {
    model: data.name,
    classes,
    rows: examples.length,
    skipped,
    labels,
    heldOut: { rows: heldOut.length, ...judge(trial, heldOut, classes) },
    builtIn: judge(BUILT_IN, heldOut, classes),
  };
  return { content: `${JSON.stringify(data, null, 2)}\n`, report };
}

/** Holds out a share of each class. Copies of a text stay together, and the rows' order plays no part. */
function split(examples: Example[], input: string): { training: Example[]; heldOut: Example[] } {
  const keys = examples.map(({ text }) => Math.imul(hashOf(Seed.WORD, text.toLowerCase()), 0x9e3779b1));
  const held = new Set<number>();
  for (const label of LABELS) {
    const distinct = Int32Array.from(new Set(keys.filter((_, row) => examples[row].label === label))).sort();
    if (distinct.length > 0 && distinct.length < MIN_IN_CLASS) {
      throw new ChatbeamError(
        `Cannot train on ${input}: only ${distinct.length} of its distinct texts are ${label}. Give at least ${MIN_IN_CLASS} of each class.`,
      );
    }
    for (const key of distinct.subarray(0, Math.round(distinct.length * HELD_OUT_SHARE))) held.add(key);
  }
  return {
    training: examples.filter((_, row) => !held.has(keys[row])),
    heldOut: examples.filter((_, row) => held.has(keys[row])),
  };
}

function fitted(examples: Example[], classes: 2 | 3): ModelData {
  const { length } = examples;
  return fit(examples, {
    classes,
    start: LinearModel.from(BUILT_IN),
    minUses: length < 5000 ? 1 : length < 200_000 ? 2 : 5,
    passes: length < 5000 ? 10 : length < 200_000 ? 4 : 2,
    rate: 0.2,
    decay: 0.01,
  }).toData('', KEPT);
}

/** With two classes, every score is taken by its sign. */
function judge(data: ModelData, examples: Example[], classes: 2 | 3): Quality {
  const { scoreText, threshold } = openLocal(data);
  return qualityOf(
    examples.map(({ label }) => label),
    examples.map(({ text }) => labelOf(scoreText(text), classes === 2 ? 0 : threshold)),
  );
}
