import { ChatbeamError } from '../../model/errors.js';
import { pickOptions } from '../../model/options.js';
import { readLabelledFile } from '../../sources/files/labelled-file.js';
import { evaluateProvider, type Evaluation } from '../../transforms/sentiment/evaluate.js';
import { openSentiment } from '../../transforms/sentiment/open.js';
import { SENTIMENT_OPTIONS } from '../../transforms/sentiment/options.js';
import { LABELS } from '../../transforms/sentiment/quality.js';
import { adviceOnLabels, examplesOf, type Examples } from '../../transforms/sentiment/train/labels.js';
import { COMMANDS, type Config } from '../command.js';
import { interruption } from '../interrupt.js';
import { describeClasses, describeOverall, describeReading, tableLine } from '../output/quality.js';
import { formatCount, formatScore, print, printable, reportProblems, warn } from '../output/terminal.js';
import { refuseGoogleOffline } from '../settings.js';

const SHOWN_CHARACTERS = 160;

type Report = Evaluation & Omit<Examples, 'examples'> & { counters: Record<string, number> };

export async function evaluate(config: Config, words: string[]): Promise<void> {
  if (words.length !== 1) throw new ChatbeamError('Give one labelled file: chatbeam evaluate FILE.csv.');
  refuseGoogleOffline(config);
  const rows = await readLabelledFile(words[0], config.columns, config.encoding, warn);
  const { examples, ...reading } = examplesOf(rows);
  if (examples.length === 0) {
    throw new ChatbeamError(
      `Cannot evaluate on ${words[0]}: no row has a text and a known label, and ${adviceOnLabels(rows)}`,
    );
  }

  const counters: Report['counters'] = {};
  const signal = interruption('Stopping, to report on the rows scored so far.');
  const provider = await openSentiment(pickOptions(SENTIMENT_OPTIONS, config), {
    count: (name, amount = 1) => void (counters[name] = (counters[name] ?? 0) + amount),
    warn,
    signal,
  });
  try {
    const { mistakes = COMMANDS.evaluate.options.mistakes.default } = config;
    const evaluation = await evaluateProvider(provider, examples, { mistakes, signal });
    const report = { ...evaluation, ...reading, counters };
    reportProblems(
      Object.entries(report.unscored).map(
        ([reason, count]) => `The figures leave out ${formatCount(count)} unscored rows: ${reason}.`,
      ),
      signal.aborted ? (signal.reason as number) : 1,
    );
    await print(`${config.json ? JSON.stringify(report) : describe(report).map(printable).join('\n')}\n`);
  } finally {
    await provider.close?.();
  }
}

function describe(report: Report): string[] {
  const { model, rows, threshold, counters, confusion, mistakes } = report;
  return [
    `Scored ${formatCount(rows)} rows with ${model}${threshold === 0 ? ', taking each score by its sign' : ''}.`,
    ...describeReading(report),
    ...Object.entries(counters).map(([name, count]) => `  ${name}: ${formatCount(count)}`),
    '',
    ...describeOverall({ 'all rows': report }),
    '',
    ...describeClasses(report),
    '',
    tableLine('predicted:', LABELS),
    ...LABELS.filter((label) => report.classes[label]).map((label) =>
      tableLine(`is ${label}`, Object.values(confusion[label]).map(formatCount)),
    ),
    ...(mistakes.length > 0 ? ['', 'The worst mistakes:', 'label     score  text'] : []),
    ...mistakes.map(
      ({ label, score, text }) => `${label.padEnd(8)}${formatScore(score).padStart(7)}  ${shortened(text)}`,
    ),
  ];
}

function shortened(text: string): string {
  return text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS).toWellFormed()}…` : text;
}
