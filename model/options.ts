import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import {
  choice,
  duration,
  commaList,
  nameList,
  INSTANT,
  list,
  located,
  mapping,
  path,
  STORE_FILE,
  SWITCH,
  text,
  ValueError,
  wholeNumber,
  windowLength,
  type OptionType,
} from './option-types.js';
import { ALERT_RULE, PHRASE_RULE, TOPIC_RULE } from './rules.js';

export interface Option<Value = unknown> {
  type: OptionType<Value>;
  about: string;
  /** Where the flag is not the key in kebab case. The variable follows the flag. */
  flag?: string;
  /** Whether one flag takes all the words after it. */
  takesMany?: boolean;
}

/** Times are in milliseconds. */
export const RUN_DEFAULTS = {
  db: 'chatbeam.duckdb',
  batchSize: 20_000,
  batchInterval: 1000,
  outputTimeout: 30_000,
};

export const EMOTE_PROVIDERS = ['twitch', 'bttv', 'ffz', '7tv'] as const;

const PIPELINE = located('NAME|FILE', (value, folder) =>
  /[./\\]/.test(value) ? resolve(folder, value) : value,
);

const MODEL = located('FILE|NAME', (value, folder) =>
  existsSync(resolve(folder, value)) ? resolve(folder, value) : value,
);

const EMOTE_FILE = located('[CHANNEL=]FILE', (value, folder) => {
  const [, channel = '', file] = /^([^=/\\]+=)?(.*)$/s.exec(value)!;
  return existsSync(resolve(folder, value)) ? resolve(folder, value) : channel + resolve(folder, file);
});

/** A bare number is days, and `off` is zero. */
const RETENTION: OptionType<number> = {
  schema: { type: ['string', 'number'] },
  placeholder: 'TIME|off',
  parse(raw) {
    if (/^(off|none|forever)$/i.test(String(raw))) return 0;
    const time = duration('d').parse(raw);
    if (time >= 3_600_000) return time;
    throw new ValueError('an hour or more, such as 90d, or off');
  },
};

/** Every option, once. Each is a flag, a `CHATBEAM_*` variable and a key of the config file. */
export const OPTIONS = {
  inputs: {
    type: list(path('INPUT')),
    flag: 'input',
    about: 'A file, a folder, - for standard input, or a URL. Arguments are inputs too.',
  },
  pipeline: {
    type: PIPELINE,
    about: 'analyze (the default), chat-stats, sentiment, clean, alerts, classify, or your own file.',
  },
  db: { type: STORE_FILE, about: `The DuckDB store (${RUN_DEFAULTS.db}).` },
  out: {
    type: list(path('URL')),
    about: 'Also write to jsonl:FOLDER, bigquery:PROJECT.DATASET, postgres://, mongodb:// or a topic.',
  },
  runner: {
    type: choice(['direct', 'flink', 'portable', 'dataflow'], {
      directrunner: 'direct',
      flinkrunner: 'flink',
      portablerunner: 'portable',
      dataflowrunner: 'dataflow',
    }),
    about: 'Where the pipeline runs (direct).',
  },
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

  retention: {
    type: RETENTION,
    about: 'Drop older messages once every output has them, and keep their counts. The store remembers it.',
  },
  users: {
    type: list(text('NAME')),
    flag: 'user',
    takesMany: true,
    about: 'A login or user id to forget, such as mira, twitch:mira or twitch:12826.',
  },
  scrub: {
    type: SWITCH,
    about: 'Rewrite the DuckDB file, so that no byte of what was erased is left in it.',
  },
  store: {
    type: text('URL'),
    about: 'Work on postgres://... or bigquery:PROJECT.DATASET, and not the DuckDB store.',
  },
  unscored: { type: SWITCH, about: 'Only score the messages that have no sentiment.' },
  deadLetters: { type: SWITCH, about: 'Try the open dead letters again, in place of stored messages.' },
  resend: { type: SWITCH, about: 'Send every row again, to an output that has been emptied or made anew.' },
  drop: { type: list(path('OUTPUT')), about: 'Stop keeping rows for an output that is gone for good.' },

  metricsPort: { type: wholeNumber(1, 65_535), about: 'Serve /healthz and /metrics on this port.' },
  metricsHost: { type: text('HOST'), about: 'The address to serve them on (127.0.0.1).' },

  columns: {
    type: mapping('FIELD=COLUMN,...'),
    about: "A CSV file's columns, as in id=tweet_id,ts=created.",
  },
  channel: { type: text('NAME'), about: 'The channel to look at, or that of files that do not name theirs.' },
  start: { type: text('DATE'), about: 'The first day, or the start time, of files that lack it.' },
  timezone: { type: text('ZONE'), about: 'The zone of local times, such as Europe/Oslo.' },
  dateOrder: { type: choice(['dmy', 'mdy']), about: 'How to read a date such as 03/04/2024.' },
  follow: { type: SWITCH, about: 'Keep reading files as they grow.' },

  emoteProviders: {
    type: commaList(choice([...EMOTE_PROVIDERS, 'none'])),
    about: 'Whose emote catalogues to fetch (all, unless offline).',
  },
  emotes: { type: list(EMOTE_FILE), about: "Emote names, one a line, or a provider's saved response." },
  phrases: { type: list(PHRASE_RULE), flag: 'phrase', about: 'A pattern to count.' },
  topics: { type: list(TOPIC_RULE), flag: 'topic', about: 'A topic, and the keywords that mention it.' },
  strictLanguage: { type: SWITCH, about: 'In clean, also drop messages whose language is undetermined.' },
  profanity: { type: choice(['mark', 'mask', 'drop']), about: 'What to do with a profane message (mark).' },
  bannedWords: { type: list(path('FILE')), about: 'More words to ban, one a line.' },
  allowedWords: { type: list(path('FILE')), about: 'Words never to ban, one a line.' },
  profanityLanguages: { type: commaList(text('LANGUAGE')), about: 'The default lists to use (en).' },
  sentiment: { type: choice(['local', 'google', 'transformer']), about: 'What scores sentiment (local).' },
  model: { type: MODEL, about: "A file from chatbeam train, or the transformer's folder or name." },
  emoteScores: {
    type: path('FILE'),
    about: 'Emotes and their sentiment, from -1 to 1, before the built-in ones.',
  },
  sentimentBatching: { type: SWITCH, about: 'Pack many messages into each call to Google (true).' },
  sentimentMaxUnits: { type: wholeNumber(0), about: 'The most units that Google may bill in this run.' },
  sentimentRate: { type: wholeNumber(1), about: 'The most calls to Google in a minute (600).' },

  alerts: { type: list(ALERT_RULE), flag: 'alert', about: 'An alert rule.' },
  notify: { type: list(text('URL')), about: 'Announce alerts to a webhook or a topic.' },
  notifyBackfill: { type: SWITCH, about: 'Also announce the alerts of files and of old messages.' },
  rules: {
    type: text('URL'),
    about: 'The SQL store with the tables phrases and alert_rules (the DuckDB store).',
  },
  rulesInterval: { type: duration(), about: 'How often the rule tables are read again (1m).' },

  channels: {
    type: commaList(text('NAME')),
    about: 'Twitch channels. In the config file, they can change in mid-run.',
  },
  track: {
    type: list(text('PHRASE')),
    flag: 'phrases',
    takesMany: true,
    about: 'Keep the X or Bluesky posts that have all the words of any of these.',
  },
  maxPosts: {
    type: wholeNumber(1),
    about: "End after this many X or Bluesky posts. X's expansions count too.",
  },
  xExpansions: {
    type: choice(['all', 'authors', 'references', 'none']),
    about: 'What X sends, and may bill, with each post: its author and the posts it refers to (all).',
  },
  credsFile: {
    type: path('FILE'),
    about: "X's CONSUMER_KEY and CONSUMER_SECRET, as JSON (creds_file.json).",
  },
  filterLevel: { type: choice(['none', 'low', 'medium']), about: 'Accepted and ignored: X has removed it.' },

  jobEndpoint: { type: text('HOST:PORT'), about: "The portable runner's job server." },
  flinkMaster: {
    type: text('HOST:PORT'),
    about: "A Flink cluster's REST address. Without it, a local one starts.",
  },
  parallelism: { type: wholeNumber(1, 32_768), about: 'How many copies of each step Flink runs (1).' },
  checkpointInterval: { type: duration(), about: "The time between Flink's checkpoints (10s)." },
  checkpointDir: { type: path('FOLDER'), about: 'Where they go (chatbeam.checkpoints).' },
  lateness: { type: duration(), about: 'How long a stream remembers ids, and takes late counts (1h).' },
  workerCommand: { type: text('COMMAND'), about: 'What starts a worker on the cluster.' },
  workerImage: { type: text('IMAGE'), about: "The workers' container image." },
  workerPool: { type: text('HOST:PORT'), about: 'A running pool of workers.' },
  runnerOptions: {
    type: mapping('NAME=VALUE,...'),
    about: "The runner's own options. For Dataflow, any other flag is one too.",
  },
  region: { type: text('REGION'), about: "The Dataflow job's region." },
  tempLocation: { type: text('gs://...'), about: 'Where Dataflow stages its files.' },
  jobName: { type: text('NAME'), about: "The Dataflow job's name." },
  update: { type: SWITCH, about: 'Replace the running Dataflow job of that name.' },
  dryRun: { type: SWITCH, about: 'Print what would be done, and change nothing.' },

  projectId: { type: text('PROJECT'), about: 'The Google Cloud project.' },
  subscriptionId: { type: text('NAME'), about: 'Read this Pub/Sub subscription of the project.' },
  topicId: { type: text('NAME'), about: 'Publish to this Pub/Sub topic of the project.' },
  bqDataset: { type: text('NAME'), about: 'Write to this BigQuery dataset of the project.' },
  bqTable: { type: text('NAME'), about: 'The table of scored messages in that dataset.' },
  fixedWindowSize: { type: windowLength('m'), about: 'The window, in minutes.' },
  nlpBatching: { type: SWITCH, about: 'Score with Google, packing messages or not.' },
  streaming: { type: SWITCH, about: 'Accepted and ignored: the inputs decide whether a run streams.' },

  to: {
    type: text('URL|TIME'),
    about:
      'The topic, as pubsub:projects/P/topics/T or kafka://HOST/TOPIC. For reprocess, the last day or hour, which is included.',
  },
  from: {
    type: text('URL|TIME'),
    about:
      'Read postgres://... or bigquery:PROJECT.DATASET, and not the DuckDB store. For reprocess, the first day or hour.',
  },
  format: {
    type: choice(['table', 'csv', 'json', 'edl', 'chapters']),
    about: 'How to print the rows (table). edl and chapters are for highlights.',
  },

  serve: { type: SWITCH, about: 'Show the run on the dashboard as it happens.' },
  port: { type: wholeNumber(0, 65_535), about: "The dashboard's port (8080). 0 picks a free one." },
  host: {
    type: text('HOST'),
    about: 'The address to listen on (127.0.0.1). Any other needs CHATBEAM_TOKEN.',
  },
  bots: { type: nameList(text('NAME')), about: 'More users to leave out of rankings.' },
  hiddenChannels: { type: nameList(text('NAME')), about: 'Channels to leave out of everything shown.' },
  since: { type: INSTANT, about: 'Start at this date or time, in UTC.' },
  until: { type: INSTANT, about: 'End before this date or time.' },
  top: { type: wholeNumber(1, 1000), about: 'How many to list.' },
  output: { type: path('FILE'), about: 'Write to this file.' },
  anonymize: { type: SWITCH, about: 'Leave out every name and quoted message.' },
} satisfies Record<string, Option>;

export type OptionName = keyof typeof OPTIONS;

/** The options that were given. */
export type Config = { [Name in OptionName]?: ReturnType<(typeof OPTIONS)[Name]['type']['parse']> } & {
  /** The config file, if `channels` came from it or could. */
  channelsFile?: string;
};

export function flagOf(name: OptionName): string {
  return (OPTIONS[name] as Option).flag ?? name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

export function variableOf(name: OptionName): string {
  return `CHATBEAM_${flagOf(name).replaceAll('-', '_').toUpperCase()}`;
}
