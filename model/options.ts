import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import {
  choice,
  duration,
  list,
  located,
  path,
  SWITCH,
  text,
  wholeNumber,
  windowLength,
  type OptionType,
} from './option-types.js';
import { PHRASE_RULE } from './rules.js';

export interface Option<Value = unknown> {
  type: OptionType<Value>;
  about: string;
  /** Where the flag is not the key in kebab case. The variable follows the flag. */
  flag?: string;
}

/** Times are in milliseconds. */
export const RUN_DEFAULTS = {
  db: 'chatbeam.duckdb',
  batchSize: 20_000,
  batchInterval: 1000,
  outputTimeout: 30_000,
};

const PIPELINE = located('NAME|FILE', (value, folder) =>
  /[./\\]/.test(value) ? resolve(folder, value) : value,
);

const EMOTE_FILE = located('[CHANNEL=]FILE', (value, folder) => {
  const [, channel = '', file] = /^([^=/\\]+=)?(.*)$/s.exec(value)!;
  return existsSync(resolve(folder, value)) ? resolve(folder, value) : channel + resolve(folder, file);
});

/** Every option, once. Each is a flag, a `CHATBEAM_*` variable and a key of the config file. */
export const OPTIONS = {
  inputs: {
    type: list(path('INPUT')),
    flag: 'input',
    about: 'A file, a folder, - for standard input, or a URL. Arguments are inputs too.',
  },
  pipeline: {
    type: PIPELINE,
    about: 'analyze (the default), chat-stats, sentiment, clean, or your own file.',
  },
  db: { type: path('FILE'), about: `The DuckDB store (${RUN_DEFAULTS.db}).` },
  out: { type: list(path('URL')), about: 'Also write to jsonl:FOLDER, bigquery:PROJECT.DATASET or a topic.' },
  runner: {
    type: choice(['direct', 'portable'], { directrunner: 'direct', portablerunner: 'portable' }),
    about: 'Where the pipeline runs (direct).',
  },
  jobEndpoint: { type: text('HOST:PORT'), about: "The portable runner's job server." },
  offline: { type: SWITCH, about: 'Contact nothing but the inputs and outputs named.' },
  json: { type: SWITCH, about: 'Print the summary as one JSON object.' },

  window: { type: windowLength('s'), about: "The statistics views' window (the store's own, at first 1m)." },
  time: {
    type: choice(['event', 'processing']),
    about: 'Window by when a message was sent (event) or arrived.',
  },
  batchSize: {
    type: wholeNumber(1, 1_000_000),
    about: `The most records in one commit (${RUN_DEFAULTS.batchSize}; fewer with Google's sentiment).`,
  },
  batchInterval: { type: duration(), about: 'The longest that a record waits for its batch (1s).' },
  untilIdle: { type: duration(), about: 'End a live run once nothing has arrived for this long.' },
  outputTimeout: {
    type: duration(),
    about: 'How long a finished run waits for an output that is down (30s).',
  },

  emotes: { type: list(EMOTE_FILE), about: "Emote names, one a line, or a provider's saved response." },
  phrases: { type: list(PHRASE_RULE), flag: 'phrase', about: 'A pattern to count.' },
  profanity: { type: choice(['mark', 'mask', 'drop']), about: 'What to do with a profane message (mark).' },
  bannedWords: { type: list(path('FILE')), about: 'More words to ban, one a line.' },
  allowedWords: { type: list(path('FILE')), about: 'Words never to ban, one a line.' },
  profanityLanguages: { type: list(text('LANGUAGE')), about: 'The default lists to use (en).' },
  sentiment: { type: choice(['local', 'google']), about: 'What scores sentiment (local).' },
  sentimentBatching: { type: SWITCH, about: 'Pack many messages into each call to Google (true).' },
  sentimentMaxUnits: { type: wholeNumber(0), about: 'The most units that Google may bill in this run.' },
  sentimentRate: { type: wholeNumber(1), about: 'The most calls to Google in a minute (600).' },

  projectId: { type: text('PROJECT'), about: 'The Google Cloud project.' },
  subscriptionId: { type: text('NAME'), about: 'Read this Pub/Sub subscription of the project.' },
  bqDataset: { type: text('NAME'), about: 'Write to this BigQuery dataset of the project.' },
  bqTable: { type: text('NAME'), about: 'The table of scored messages in that dataset.' },
  fixedWindowSize: { type: windowLength('m'), about: 'The window, in minutes.' },
  nlpBatching: { type: SWITCH, about: 'Score with Google, packing messages or not.' },
  streaming: { type: SWITCH, about: 'Accepted and ignored: the inputs decide whether a run streams.' },

  to: { type: text('URL'), about: 'The topic, as pubsub:projects/P/topics/T.' },
  from: { type: text('URL'), about: 'Query an output, such as bigquery:PROJECT.DATASET, and not the store.' },
  format: { type: choice(['table', 'csv', 'json']), about: 'How to print the rows (table).' },
} satisfies Record<string, Option>;

export type OptionName = keyof typeof OPTIONS;

/** The options that were given. */
export type Config = { [Name in OptionName]?: ReturnType<(typeof OPTIONS)[Name]['type']['parse']> };

export function flagOf(name: OptionName): string {
  return (OPTIONS[name] as Option).flag ?? name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

export function variableOf(name: OptionName): string {
  return `CHATBEAM_${flagOf(name).replaceAll('-', '_').toUpperCase()}`;
}
