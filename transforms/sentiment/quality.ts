import { SENTIMENT_LABELS, type SentimentLabel } from '../../model/message.js';

export const LABELS: readonly SentimentLabel[] = SENTIMENT_LABELS;

export interface ClassQuality {
  rows: number;
  precision: number;
  recall: number;
  f1: number;
}

/** Each figure is from 0 to 1. The macro ones are means over the classes that the true labels have. */
export interface Quality {
  accuracy: number;
  macroF1: number;
  macroRecall: number;
  classes: Partial<Record<SentimentLabel, ClassQuality>>;
}

export function qualityOf(
  truth: readonly SentimentLabel[],
  guesses: readonly (SentimentLabel | null)[],
): Quality {
  const classes: Quality['classes'] = {};
  let allRight = 0;
  for (const label of LABELS) {
    const rows = truth.filter((given) => given === label).length;
    if (rows === 0) continue;
    const guessed = guesses.filter((guess) => guess === label).length;
    const right = truth.filter((given, row) => given === label && guesses[row] === label).length;
    classes[label] = {
      rows,
      precision: right / (guessed || 1),
      recall: right / rows,
      f1: (2 * right) / (rows + guessed),
    };
    allRight += right;
  }
  const all = Object.values(classes);
  const mean = (figure: 'f1' | 'recall') => all.reduce((sum, one) => sum + one[figure], 0) / all.length;
  return { accuracy: allRight / truth.length, macroF1: mean('f1'), macroRecall: mean('recall'), classes };
}
