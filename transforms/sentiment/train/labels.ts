import type { SentimentLabel } from '../../../model/message.js';
import type { Example } from '../local/fit.js';
import { hasText } from '../provider.js';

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
function plainLabel(label: string): string {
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

export interface Examples {
  /** Each with its place among the rows, from 1. */
  examples: (Example & { row: number })[];
  /** The rows that cannot be used, by reason. */
  skipped: Record<string, number>;
  /** What each of the file's labels was taken to mean. */
  labels: Record<string, SentimentLabel>;
}

export function examplesOf(rows: readonly LabelledRow[]): Examples {
  const plain = plainLabels(rows);
  const meanings = meaningsOf(new Set(plain.values()));
  const examples: Examples['examples'] = [];
  const skipped: Examples['skipped'] = {};
  rows.forEach(({ text, label: given }, index) => {
    const label = meanings.get(plain.get(given)!);
    const problem = !hasText(text) ? 'no text' : !given ? 'no label' : 'unknown label';
    if (label && hasText(text)) examples.push({ text, label, row: index + 1 });
    else skipped[problem] = (skipped[problem] ?? 0) + 1;
  });
  return { examples, skipped, labels: Object.fromEntries(meanings) };
}

/** The end of an error about rows whose labels will not do. */
export function adviceOnLabels(rows: readonly LabelledRow[]): string {
  const found = [...new Set(plainLabels(rows).values())]
    .slice(0, 8)
    .map((label) => JSON.stringify(label.slice(0, 30)));
  return `its labels are ${found.join(', ') || 'missing'}. Write them as negative, neutral and positive, or as -1, 0 and 1.`;
}

function plainLabels(rows: readonly LabelledRow[]): Map<string, string> {
  return new Map([...new Set(rows.map(({ label }) => label))].map((label) => [label, plainLabel(label)]));
}
