// The parts that the reports of `train` and `evaluate` share.
import type { Quality } from '../../transforms/sentiment/quality.js';
import type { Examples } from '../../transforms/sentiment/train/labels.js';
import { formatCount } from './terminal.js';

const percent = (share: number) => (share * 100).toFixed(1);

export function tableLine(name: string, cells: readonly string[]): string {
  return name.padEnd(12) + cells.map((cell) => cell.padStart(14)).join('');
}

export function describeReading({ skipped, labels }: Omit<Examples, 'examples'>): string[] {
  return [
    ...Object.entries(skipped).map(([reason, count]) => `Skipped ${formatCount(count)}: ${reason}.`),
    ...Object.entries(labels)
      .filter(([label, meaning]) => label !== meaning)
      .map(([label, meaning]) => `Read the label ${label} as ${meaning}.`),
  ];
}

export function describeOverall(systems: Record<string, Quality>): string[] {
  return [
    tableLine('', ['accuracy', 'macro recall', 'macro F1']),
    ...Object.entries(systems).map(([name, { accuracy, macroRecall, macroF1 }]) =>
      tableLine(name, [accuracy, macroRecall, macroF1].map(percent)),
    ),
  ];
}

export function describeClasses({ classes }: Quality): string[] {
  return [
    tableLine('', ['precision', 'recall', 'F1', 'rows']),
    ...Object.entries(classes).map(([label, { precision, recall, f1, rows }]) =>
      tableLine(label, [...[precision, recall, f1].map(percent), formatCount(rows)]),
    ),
  ];
}
