import { ChatbeamError } from '../../model/errors.js';
import { RUN_DEFAULTS } from '../../runners/run-options.js';
import type { EmoteReport } from '../../transforms/sentiment/train/emotes.js';
import type { ModelReport } from '../../transforms/sentiment/train/model.js';
import type { Config } from '../command.js';
import { formatCount, print, printable } from '../output/terminal.js';
import { trainOnChannel, trainOnFile, type Saved } from '../training.js';

const SHOWN_EMOTES = 15;

export async function train(config: Config, words: string[]): Promise<void> {
  const { model, channel, emoteScores } = config;
  const show = <Report>(report: Report, describe: (report: Report) => string[]) =>
    print(`${config.json ? JSON.stringify(report) : describe(report).map(printable).join('\n')}\n`);

  if (words.length === 1 && model) {
    return show(await trainOnFile(words[0], model, config.columns, config.encoding), describeModel);
  }
  if (words.length === 0 && channel && emoteScores) {
    return show(await trainOnChannel(channel, config.db ?? RUN_DEFAULTS.db, emoteScores), describeEmotes);
  }
  throw new ChatbeamError(
    'Say what to learn and where to save it: chatbeam train FILE.csv --model OUT.json, ' +
      'or chatbeam train --channel NAME --emote-scores OUT.tsv.',
  );
}

function describeModel({
  model,
  file,
  rows,
  skipped,
  labels,
  heldOut,
  builtIn,
}: Saved<ModelReport>): string[] {
  const percent = (share: number) => (share * 100).toFixed(1);
  const line = (name: string, cells: string[]) =>
    name.padEnd(12) + cells.map((cell) => cell.padStart(14)).join('');
  const overall = (name: string, { accuracy, macroRecall, macroF1 }: typeof builtIn) =>
    line(name, [accuracy, macroRecall, macroF1].map(percent));
  const meanings = Object.entries(labels).filter(([label, meaning]) => label !== meaning);
  return [
    `Learnt from ${formatCount(rows)} rows.`,
    ...Object.entries(skipped).map(([reason, count]) => `Skipped ${formatCount(count)}: ${reason}.`),
    ...meanings.map(([label, meaning]) => `Read the label ${label} as ${meaning}.`),
    '',
    `Scores on ${formatCount(heldOut.rows)} held-out rows:`,
    line('', ['accuracy', 'macro recall', 'macro F1']),
    overall('this model', heldOut),
    overall('built-in', builtIn),
    '',
    line('', ['precision', 'recall', 'F1', 'rows']),
    ...Object.entries(heldOut.classes).map(([label, { precision, recall, f1, rows }]) =>
      line(label, [...[precision, recall, f1].map(percent), formatCount(rows)]),
    ),
    '',
    `Saved ${model}. Use it with: chatbeam run --model ${file}`,
  ];
}

function describeEmotes({ channel, file, messages, emotes }: Saved<EmoteReport>): string[] {
  return [
    `Scored ${formatCount(emotes.length)} emotes from ${formatCount(messages)} messages in #${channel}. The most used:`,
    ...emotes.slice(0, SHOWN_EMOTES).map(({ emote, score }) => `${score.toFixed(2).padStart(7)}  ${emote}`),
    `Look them over, then use them with: chatbeam run --emote-scores ${file}`,
  ];
}
