import type { SentimentLabel } from '../../../model/message.js';

export interface LabelledRow {
  text: string;
  /** As the file spells it. */
  label: string;
}

const WORD = /^(?:(?:very|extremely|somewhat|slightly)[ _])?(neg|neu|pos)(?:ative|tral|itive)?$/;
const BY_STEM: Record<string, SentimentLabel> = { neg: 'negative', neu: 'neutral', pos: 'positive' };

/** The usual ways to number the classes: the negative, neutral and positive values. Narrower ones come first. */
const NUMBERINGS: readonly (readonly number[])[][] = [
  [[0], [], [1]],
  [[-1], [0], [1]],
  [[1], [], [2]],
  [[0], [1], [2]],
  [[0], [2], [4]],
  [[1], [2], [3]],
  [[0, 1], [2], [3, 4]],
  [[1, 2], [3], [4, 5]],
];

/** A number as it is compared: 4.0 and "+4" are "4". Anything else is in lower case. */
export function plainLabel(label: string): string {
  const plain = label.normalize('NFKC').toLowerCase().replace('−', '-').replace(/^'/, '').trim();
  return /^[-+]?\d+([.,]\d*)?(e[-+]?\d+)?$/.test(plain)
    ? String(Number(plain.replace(',', '.')))
    : plain.replace(/\.$/, '');
}

/** What each plain label means. Those that are left out mean nothing known. */
export function meaningsOf(labels: ReadonlySet<string>): Map<string, SentimentLabel> {
  const meanings = new Map<string, SentimentLabel>();
  const numbers = [...labels].filter((label) => /^-?\d+$/.test(label)).map(Number);
  const numbering = NUMBERINGS.find((classes) => numbers.every((number) => classes.flat().includes(number)));
  for (const label of labels) {
    const place = numbering?.findIndex((values) => values.some((value) => String(value) === label)) ?? -1;
    const meaning = BY_STEM[WORD.exec(label)?.[1] ?? ''] ?? Object.values(BY_STEM)[place];
    if (meaning) meanings.set(label, meaning);
  }
  return meanings;
}
