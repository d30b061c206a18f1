import { ChatbeamError } from '../../model/errors.js';
import { RUN_DEFAULTS } from '../../runners/run-options.js';
import type { EmoteReport } from '../../transforms/sentiment/train/emotes.js';
import type { ModelReport } from '../../transforms/sentiment/train/model.js';
import type { Config } from '../command.js';
import { describeClasses, describeOverall, describeReading } from '../output/quality.js';
import { formatCount, formatScore, print, printable } from '../output/terminal.js';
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
  return [
    `Learnt from ${formatCount(rows)} rows.`,
    ...describeReading({ skipped, labels }),
    '',
    `Scores on ${formatCount(heldOut.rows)} held-out rows:`,
    ...describeOverall({ 'this model': heldOut, 'built-in': builtIn }),
    '',
    ...describeClasses(heldOut),
    '',
    `Saved ${model}. Use it with: chatbeam run --model ${file}`,
  ];
}

function describeEmotes({ channel, file, messages, emotes }: Saved<EmoteReport>): string[] {
  return [
    `Scored ${formatCount(emotes.length)} emotes from ${formatCount(messages)} messages in #${channel}. The most used:`,
    ...emotes.slice(0, SHOWN_EMOTES).map(({ emote, score }) => `${formatScore(score).padStart(7)}  ${emote}`),
    `Look them over, then use them with: chatbeam run --emote-scores ${file}`,
  ];
}
