import { resolve } from 'node:path';
import { BIGQUERY_OPTIONS } from '../clients/bigquery-options.js';
import { DASHBOARD_OPTIONS, FILTER_OPTIONS, TREND_KINDS } from '../dashboard/options.js';
import { ChatbeamError } from '../model/errors.js';
import {
  choice,
  INSTANT,
  list,
  located,
  path,
  SWITCH,
  text,
  wholeNumber,
  windowLength,
  type OptionType,
} from '../model/option-types.js';
import {
  listOptions,
  OFFLINE,
  PROJECT,
  type NamedOption,
  type Option,
  type OptionsOf,
  type OptionTable,
} from '../model/options.js';
import type { Connector } from '../model/registry.js';
import { PIPELINE_OPTIONS } from '../pipelines/options.js';
import { DATAFLOW_OPTIONS } from '../runners/dataflow/options.js';
import { DOCTOR_OPTIONS } from '../runners/doctor/options.js';
import { DIRECT_OPTIONS, FAILURE_OPTIONS, METRICS_OPTIONS, RUNNER_OPTIONS } from '../runners/run-options.js';
import { sinkDefinitions, sinksWith } from '../sinks/index.js';
import { NOTIFY_OPTIONS, WRITE_OPTIONS } from '../sinks/options.js';
import { FILE_OPTIONS } from '../sources/files/options.js';
import { sourceDefinitions } from '../sources/index.js';
import type { TWITCH_OPTIONS } from '../sources/twitch/options.js';
import type { X_OPTIONS } from '../sources/x/options.js';

/** Its work is the function of the same name in `commands/NAME.ts`, which is loaded only when it is given. */
export interface Command {
  /** With its arguments, as help shows it. */
  usage: string;
  about: string;
  /** The name of a nested table is its heading in help. */
  options: OptionTable;
  examples: readonly string[];
}

/** The end of a bare day or hour. A time with minutes is the end itself. */
export const PERIOD_END: OptionType<number> = {
  ...INSTANT,
  parse(raw) {
    const time = String(raw).trim();
    const hours = /^[\d-]{10}$/.test(time) ? 24 : /^[\d-]{10}[T ]\d\d(?![:\d])/i.test(time) ? 1 : 0;
    return INSTANT.parse(time) + hours * 3_600_000;
  },
};

// The options that several commands share.

const { db, batchSize, outputTimeout } = DIRECT_OPTIONS;
const { channel, columns, keep, timezone, dateOrder } = FILE_OPTIONS;
/** Those that apply to a queue's records too. */
export const RECORD_OPTIONS = { columns, keep, timezone, dateOrder };
const { follow: _, ...READING_OPTIONS } = FILE_OPTIONS;
const { model, emoteScoresFile } = PIPELINE_OPTIONS.sentiment;
const offline = OFFLINE;
const json = { type: SWITCH, about: 'Print the summary as one JSON object.' };
const inputs = {
  type: list(path('INPUT')),
  flag: 'input',
  about: 'A file, a folder, - for standard input, or a URL. Arguments are inputs too.',
};
const out = {
  type: list(path('URL')),
  about: `Also write to ${sinksWith('create')}.`,
};
const from = {
  type: text('URL'),
  about: `Read ${sinksWith('sql')}, and not the ledger.`,
};
const to = { type: text('URL'), about: `The topic, as ${sinksWith('publisher')}.` };
const remoteStore = {
  type: text('URL'),
  aliases: ['store'],
  about: `Work on one output alone, such as ${sinksWith('sql')}, and not the ledger.`,
};
const since = { type: INSTANT, about: 'Start at this date or time, in UTC.' };
const until = { type: INSTANT, about: 'End before this date or time.' };
const format = {
  type: choice(['table', 'csv', 'json', 'parquet', 'edl', 'chapters']),
  default: 'table',
  about: 'How to print the rows. parquet is for query, and edl and chapters are for highlights.',
};
const pipeline = {
  type: located('NAME|FILE', (name, folder) => (/[./\\]/.test(name) ? resolve(folder, name) : name)),
  default: 'analyze',
  about: 'analyze, chat-stats, sentiment, clean, alerts, classify, or your own file.',
};
const filterLevel = {
  type: choice(['none', 'low', 'medium']),
  about: 'Accepted and ignored: X has removed it.',
};

/** Every command loads them, since they may declare keys of the config file that all commands read. */
export const PLUGIN_OPTIONS = {
  plugins: {
    type: list(path('FILE')),
    flag: 'plugin',
    aliases: ['plugins'],
    about: 'A TypeScript or JavaScript file that defines your own sources and sinks.',
  },
} as const;

const SELECTION_OPTIONS = {
  ...{ db, from, channel, since, until, ...FILTER_OPTIONS, ...BIGQUERY_OPTIONS, offline },
  stream: {
    type: text('ID'),
    about: "Only this stream: a video's id, a time within it in ISO 8601, or `last`.",
  },
  top: { type: wholeNumber(1, 1000), about: 'How many to list.' },
  outputFile: { type: path('FILE'), aliases: ['output'], about: 'Write to this file.' },
};

const MAIN_COMMANDS = {
  run: {
    usage: 'run [INPUT...]',
    about: 'Run a pipeline over files, live chat or a queue',
    options: {
      ...{ inputs, pipeline, out, offline, json, ...WRITE_OPTIONS, ...FAILURE_OPTIONS },
      time: {
        type: choice(['event', 'processing']),
        default: 'event',
        about: 'Window by when a message was sent, or by when it arrived.',
      },
      directRunner: DIRECT_OPTIONS,
      files: FILE_OPTIONS,
      analysis: PIPELINE_OPTIONS,
      monitoring: {
        notify: { type: list(text('URL')), about: 'Announce alerts to a webhook or a topic.' },
        ...NOTIFY_OPTIONS,
        ...METRICS_OPTIONS,
      },
      dashboard: {
        serve: { type: SWITCH, about: 'Show the run on the dashboard as it happens.' },
        ...DASHBOARD_OPTIONS,
      },
      otherRunners: RUNNER_OPTIONS,
      dataflow: DATAFLOW_OPTIONS,
      'As in a Python Beam job': {
        subscriptionId: { type: text('NAME'), about: 'Read this Pub/Sub subscription of the project.' },
        bqDataset: { type: text('NAME'), about: 'Write to this BigQuery dataset of the project.' },
        bqTable: { type: text('NAME'), about: 'The table of scored messages in that dataset.' },
        fixedWindowSize: { type: windowLength('m'), about: 'The window, in minutes.' },
        nlpBatching: { type: SWITCH, about: 'Score with Google, packing messages or not.' },
        streaming: { type: SWITCH, about: 'Accepted and ignored: the inputs decide whether a run streams.' },
        filterLevel,
      },
    },
    examples: [
      "run logs/ --phrase 'hype=le+ts ?go+'",
      'run twitch:otter,heron',
      'run pubsub:projects/P/subscriptions/S --out bigquery:P.chat',
    ],
  },
  inspect: {
    usage: 'inspect FILE...',
    about: 'Show how files would be read, and store nothing',
    options: { json, offline, files: READING_OPTIONS },
    examples: ['inspect tweets.csv', 'inspect events.jsonl --columns text=data.body --keep campaign_id'],
  },
  query: {
    usage: 'query SQL',
    about: 'Query the views, even while a run is writing them',
    options: {
      ...{ db, from, format, outputFile: SELECTION_OPTIONS.outputFile },
      raw: { type: SWITCH, about: "In CSV, put no ' before text that a spreadsheet would run as a formula." },
      ...{ ...BIGQUERY_OPTIONS, offline },
    },
    examples: [
      'query "SELECT emote, sum(occurrences) AS uses FROM emote_stats GROUP BY 1 ORDER BY 2 DESC"',
      'query "FROM messages" --format parquet --output-file messages.parquet',
    ],
  },
  publish: {
    usage: 'publish INPUT...',
    about: "Send inputs' records to a topic",
    options: {
      ...{ inputs, to, offline, json },
      files: FILE_OPTIONS,
      'As in a Python publisher': {
        project: PROJECT,
        topicId: { type: text('NAME'), about: 'Publish to this Pub/Sub topic of the project.' },
        filterLevel,
      },
    },
    examples: ['publish chat.log --to pubsub:projects/P/topics/T'],
  },
  serve: {
    usage: 'serve',
    about: 'Open the dashboard and its REST API',
    options: { db, from, ...DASHBOARD_OPTIONS },
    examples: ['serve', 'serve --from postgres://localhost/chat --port 9000'],
  },
  report: {
    usage: 'report',
    about: 'Write a report to share, as one HTML file',
    options: {
      ...SELECTION_OPTIONS,
      anonymize: { type: SWITCH, about: 'Leave out every name and quoted message.' },
    },
    examples: ['report --channel otter --anonymize --output-file otter.html'],
  },
  highlights: {
    usage: 'highlights',
    about: 'Find the moments when chat erupted',
    options: { ...SELECTION_OPTIONS, format },
    examples: ['highlights --channel otter --format chapters'],
  },
  trends: {
    usage: 'trends',
    about: 'Find the words, pairs, hashtags and emotes that rose most',
    options: {
      ...{ ...SELECTION_OPTIONS, format },
      kind: { type: choice(TREND_KINDS), about: 'List only trends of this kind.' },
    },
    examples: ['trends', 'trends --channel otter --since 2026-01-05 --until 2026-01-06 --kind hashtag'],
  },
  sync: {
    usage: 'sync --out URL',
    about: "Send outputs a ledger's pending rows",
    options: {
      ...{ db, out, outputTimeout, offline, json },
      resend: {
        type: SWITCH,
        about: 'Send every row again, to an output that has been emptied or recreated.',
      },
    },
    examples: ['sync --out postgres://localhost/chat'],
  },
  job: {
    usage: 'job status|drain|cancel JOB',
    about: 'Look at or stop a Dataflow job, by its id or name',
    options: { project: PROJECT, region: DATAFLOW_OPTIONS.region, json },
    examples: ['job drain chatbeam --project_id P --region europe-west1'],
  },
  outputs: {
    usage: 'outputs',
    about: 'List the outputs that a ledger keeps rows for, or drop one',
    options: {
      ...{ db, offline, json },
      drop: { type: list(path('OUTPUT')), about: 'Stop keeping rows for an output that is gone for good.' },
    },
    examples: ['outputs', 'outputs --drop postgres://old-host/chat'],
  },
  verify: {
    usage: 'verify',
    about: "Recount a ledger's counters, and compare outputs with it",
    options: { db, out, offline, json },
    examples: ['verify', 'verify --out postgres://localhost/chat --json'],
  },
  reprocess: {
    usage: 'reprocess --since TIME --through TIME',
    about: "Run stored messages through today's pipeline, rules and model",
    options: {
      ...{ pipeline, db, remoteStore, out, batchSize, outputTimeout, offline, json },
      whichMessages: {
        ...{ since, until },
        through: { type: PERIOD_END, about: 'End after the whole of this day or hour.' },
        // The earlier names of since and through. They are no aliases, since other commands take them for URLs.
        from: { ...from, hidden: true },
        to: { ...to, hidden: true },
        unscored: { type: SWITCH, about: 'Only score the messages that have no sentiment.' },
        deadLetters: { type: SWITCH, about: 'Try the open dead letters again, in place of stored messages.' },
      },
      whichRules: {
        add: {
          type: SWITCH,
          about: 'Only apply the phrases, topics and alert rules, and keep the results of others.',
        },
        dryRun: DATAFLOW_OPTIONS.dryRun,
      },
      deadLettersOfQueues: RECORD_OPTIONS,
      analysis: PIPELINE_OPTIONS,
    },
    examples: [
      'reprocess --since 2026-01-05 --through 2026-01-07',
      'reprocess --add --topic boss=boss,dragon',
      'reprocess --unscored --remote-store bigquery:P.chat',
      'reprocess --dead-letters',
    ],
  },
  forget: {
    usage: 'forget --user NAME...',
    about: 'Erase people from a ledger and its outputs, and keep them out',
    options: {
      users: {
        type: list(text('NAME')),
        flag: 'user',
        takesMany: true,
        about: 'A login or user id to forget, such as mira, twitch:mira or twitch:12826.',
      },
      dryRun: DATAFLOW_OPTIONS.dryRun,
      scrub: {
        type: SWITCH,
        about: 'Rewrite the DuckDB file, so that no byte of what was erased is left in it.',
      },
      ...{ db, out, remoteStore, outputTimeout, offline, json },
    },
    examples: ['forget --user @mira --dry-run', 'forget --user twitch:12826 --out postgres://localhost/chat'],
  },
  train: {
    usage: 'train [FILE]',
    about: "Fit a sentiment model to a labelled CSV file, or learn a channel's emotes",
    options: { model, columns, encoding: FILE_OPTIONS.encoding, channel, db, emoteScoresFile, offline, json },
    examples: ['train labelled.csv --model mine.json', 'train --channel otter --emote-scores otter.tsv'],
  },
  evaluate: {
    usage: 'evaluate FILE',
    about: 'Score a sentiment provider or model against a labelled CSV file',
    options: {
      ...{ columns, encoding: FILE_OPTIONS.encoding, json },
      mistakes: { type: wholeNumber(0), default: 10, about: 'How many of the worst mistakes to list.' },
      sentiment: PIPELINE_OPTIONS.sentiment,
    },
    examples: [
      'evaluate labelled.csv --model mine.json',
      'evaluate labelled.csv --sentiment google --sentiment-max-units 100 --json',
    ],
  },
} as const satisfies Record<string, Command>;

export const COMMANDS = {
  ...MAIN_COMMANDS,
  doctor: {
    usage: 'doctor [INPUT...]',
    about: 'Check what a run with the same flags would need, and say how to fix what is missing',
    options: { ...DOCTOR_OPTIONS, ...MAIN_COMMANDS.run.options },
    examples: [
      'doctor pubsub:projects/P/subscriptions/S --out bigquery:P.chat',
      'doctor pubsub:projects/P/subscriptions/S --out bigquery:P.chat --smoke',
    ],
  },
} as const satisfies Record<string, Command>;

export type CommandName = keyof typeof COMMANDS;

/** One `[key, value]` pair for each option in a union of tables. */
type Entries<Table> = Table extends unknown
  ? {
      [Name in keyof Table]: Table[Name] extends Option
        ? [Table[Name] extends { key: infer Key } ? Key : Name, OptionsOf<Table>[Name]]
        : Entries<Table[Name]>;
    }[keyof Table]
  : never;

type Tables =
  | (typeof COMMANDS)[CommandName]['options']
  | typeof PLUGIN_OPTIONS
  | typeof TWITCH_OPTIONS
  | typeof X_OPTIONS;

/** The options that were given, by config key. */
export type Config = { [Entry in Entries<Tables> as Entry[0]]?: Entry[1] } & {
  /** The config file, if `channels` came from it or could. */
  channelsFile?: string;
};

function bySchemes(connectors: Connector[]): OptionTable {
  return Object.fromEntries(connectors.map(({ scheme, options = {} }) => [[scheme].flat()[0], options]));
}

/** The options of one command, with those of the connectors that it can use. Or of all: they share a config file. */
export function optionsOf(name?: CommandName): NamedOption[] {
  const tables: OptionTable[] = (name ? [COMMANDS[name]] : Object.values(COMMANDS)).map(
    ({ options }) => options,
  );
  const sources = bySchemes(tables.some(({ inputs }) => inputs) ? sourceDefinitions() : []);
  const sinks = bySchemes(tables.some(({ out, to }) => out ?? to) ? sinkDefinitions() : []);
  // Every command takes the cap, so that a script can give it without knowing which of them query BigQuery.
  return listOptions(...tables, PLUGIN_OPTIONS, sources, sinks, BIGQUERY_OPTIONS);
}

/** Options with one name would share a value, and so a connector's `token` would be the dashboard's. */
export function refuseNameClashes(): void {
  const all = optionsOf();
  for (const { scheme, options = {} } of [...sourceDefinitions(), ...sinkDefinitions()]) {
    for (const { key, flag, about } of listOptions(options)) {
      const namesakes = all.filter(
        (other) => other.key === key || [other.flag, ...other.aliases].includes(flag),
      );
      if (namesakes.every((other) => other.about === about) && !/^(config|help|h|version)$/.test(flag))
        continue;
      throw new ChatbeamError(
        `The option ${key} of ${scheme}: has the name of another. Start its name with its scheme.`,
      );
    }
  }
}
