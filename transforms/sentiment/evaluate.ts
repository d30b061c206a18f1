import { ChatbeamError } from '../../model/errors.js';
import type { SentimentLabel } from '../../model/message.js';
import type { Example } from './local/fit.js';
import { labelOf, roundScore, type SentimentProvider, type Verdict } from './provider.js';
import { LABELS, qualityOf, type Quality } from './quality.js';

/** As in a pipeline, so that a paid provider's documents are as full. */
const BATCH_SIZE = 10_000;

export interface Mistake extends Example {
  predicted: SentimentLabel;
  score: number;
}

/** Its figures are over the rows that got a score. */
export interface Evaluation extends Quality {
  model: string;
  /** Scores at least this far from zero were taken as positive or negative. */
  threshold: number;
  rows: number;
  /** The rows that got no score, by reason. */
  unscored: Record<string, number>;
  /** Counts of rows by their label, and then by the one predicted. */
  confusion: Record<SentimentLabel, Record<SentimentLabel, number>>;
  /** The worst first: those whose score is furthest from any that would be right. */
  mistakes: Mistake[];
}

/** Scores labelled texts, and compares. Where none is neutral, each score is taken by its sign, as in training. */
export async function evaluateProvider(
  provider: SentimentProvider,
  examples: readonly Example[],
  { mistakes = 0, signal }: { mistakes?: number; signal?: AbortSignal } = {},
): Promise<Evaluation> {
  const given = new Set(examples.map(({ label }) => label));
  const threshold = given.size === 2 && !given.has('neutral') ? 0 : provider.threshold;
  const scored: Mistake[] = [];
  const unscored: Evaluation['unscored'] = {};
  for (let from = 0; from < examples.length; from += BATCH_SIZE) {
    const batch = examples.slice(from, from + BATCH_SIZE);
    const verdicts: Verdict[] = signal?.aborted
      ? batch.map(() => 'stopped')
      : await provider.score(batch.map(({ text }) => ({ text, lang: null })));
    verdicts.forEach((verdict, place) => {
      if (typeof verdict === 'string') return void (unscored[verdict] = (unscored[verdict] ?? 0) + 1);
      const score = roundScore(verdict);
      scored.push({ ...batch[place], predicted: labelOf(score, threshold), score });
    });
  }
  if (scored.length === 0)
    throw new ChatbeamError(`${provider.model} scored no row: ${Object.keys(unscored).join(', ')}.`);

  const confusion = byLabel(() => byLabel(() => 0));
  for (const { label, predicted } of scored) confusion[label][predicted]++;
  const distance = ({ label, score }: Mistake) =>
    label === 'neutral' ? Math.abs(score) - threshold : threshold + (label === 'negative' ? score : -score);
  return {
    model: provider.model,
    threshold,
    rows: scored.length,
    unscored,
    ...qualityOf(
      scored.map(({ label }) => label),
      scored.map(({ predicted }) => predicted),
    ),
    confusion,
    mistakes: scored
      .filter(({ label, predicted }) => label !== predicted)
      .sort((a, b) => distance(b) - distance(a))
      .slice(0, mistakes),
  };
}

function byLabel<Value>(create: () => Value): Record<SentimentLabel, Value> {
  return Object.fromEntries(LABELS.map((label) => [label, create()])) as Record<SentimentLabel, Value>;
}
