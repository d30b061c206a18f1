import type { Config, OptionName } from '../model/options.js';

/** A command's work. It is loaded only when the command is given. */
export type Action = (config: Config, words: string[]) => Promise<void>;

export interface Command {
  /** With its arguments, as help shows it. */
  usage: string;
  about: string;
  /** Under their headings in help. */
  options: Record<string, OptionName[]>;
  examples: string[];
  load(): Promise<Action>;
}

const FILE_OPTIONS: OptionName[] = ['columns', 'channel', 'start', 'timezone', 'dateOrder', 'follow'];
const LIVE_OPTIONS: OptionName[] = [
  'channels',
  'track',
  'maxPosts',
  'xExpansions',
  'credsFile',
  'filterLevel',
];

const DASHBOARD_OPTIONS: OptionName[] = ['port', 'host', 'bots', 'hiddenChannels'];
const SELECTION_OPTIONS: OptionName[] = [
  'db',
  'from',
  'channel',
  'since',
  'until',
  'top',
  'output',
  'bots',
  'hiddenChannels',
  'offline',
];

const ANALYSIS_OPTIONS: Record<string, OptionName[]> = {
  Text: [
    'emotes',
    'emoteProviders',
    'phrases',
    'topics',
    'profanity',
    'bannedWords',
    'allowedWords',
    'profanityLanguages',
    'strictLanguage',
  ],
  Sentiment: ['sentiment', 'model', 'emoteScores', 'sentimentBatching', 'sentimentMaxUnits', 'sentimentRate'],
  Rules: ['alerts', 'rules', 'rulesInterval'],
};

export const COMMANDS: Record<string, Command> = {
  run: {
    usage: 'run [INPUT...]',
    about: 'Run a pipeline over files, live chat or a queue',
    options: {
      Options: ['inputs', 'pipeline', 'db', 'out', 'runner', 'offline', 'json'],
      Timing: ['window', 'time', 'batchSize', 'batchInterval', 'untilIdle', 'outputTimeout', 'retention'],
      Files: FILE_OPTIONS,
      Live: LIVE_OPTIONS,
      ...ANALYSIS_OPTIONS,
      Monitoring: ['notify', 'notifyBackfill', 'metricsPort', 'metricsHost'],
      Dashboard: ['serve', ...DASHBOARD_OPTIONS],
      'Other runners': [
        'jobEndpoint',
        'flinkMaster',
        'parallelism',
        'checkpointInterval',
        'checkpointDir',
        'lateness',
        'workerCommand',
        'workerImage',
        'workerPool',
        'runnerOptions',
      ],
      Dataflow: ['region', 'tempLocation', 'jobName', 'update', 'dryRun'],
      'As in a Python Beam job': [
        'projectId',
        'subscriptionId',
        'bqDataset',
        'bqTable',
        'fixedWindowSize',
        'nlpBatching',
        'streaming',
      ],
    },
    examples: [
      "run logs/ --phrase 'hype=le+ts ?go+'",
      'run twitch:otter,heron',
      'run pubsub:projects/P/subscriptions/S --out bigquery:P.chat',
    ],
    load: async () => (await import('./commands/run.js')).run,
  },
  query: {
    usage: 'query SQL',
    about: 'Query the views, even while a run is writing them',
    options: { Options: ['db', 'from', 'format', 'offline'] },
    examples: ['query "SELECT emote, sum(occurrences) AS uses FROM emote_stats GROUP BY 1 ORDER BY 2 DESC"'],
    load: async () => (await import('./commands/query.js')).query,
  },
  publish: {
    usage: 'publish INPUT...',
    about: "Send inputs' records to a topic",
    options: {
      Options: ['inputs', 'to', 'projectId', 'topicId', 'offline', 'json'],
      Files: FILE_OPTIONS,
      Live: LIVE_OPTIONS,
    },
    examples: ['publish chat.log --to pubsub:projects/P/topics/T'],
    load: async () => (await import('./commands/publish.js')).publishInputs,
  },
  serve: {
    usage: 'serve',
    about: 'Open the dashboard and its REST API',
    options: { Options: ['db', 'from', 'rules', 'offline', ...DASHBOARD_OPTIONS] },
    examples: ['serve', 'serve --from postgres://localhost/chat --port 9000'],
    load: async () => (await import('./commands/serve.js')).serve,
  },
  report: {
    usage: 'report',
    about: 'Write a report to share, as one HTML file',
    options: { Options: [...SELECTION_OPTIONS, 'anonymize'] },
    examples: ['report --channel otter --anonymize --output otter.html'],
    load: async () => (await import('./commands/report.js')).report,
  },
  highlights: {
    usage: 'highlights',
    about: 'Find the moments when chat erupted',
    options: { Options: [...SELECTION_OPTIONS, 'format'] },
    examples: ['highlights --channel otter --format chapters'],
    load: async () => (await import('./commands/highlights.js')).highlights,
  },
  sync: {
    usage: 'sync --out URL',
    about: 'Send outputs what they lack of a store',
    options: { Options: ['db', 'out', 'resend', 'outputTimeout', 'offline', 'json'] },
    examples: ['sync --out postgres://localhost/chat'],
    load: async () => (await import('./commands/sync.js')).sync,
  },
  job: {
    usage: 'job status|drain|cancel JOB',
    about: 'Look at or stop a Dataflow job, by its id or name',
    options: { Options: ['projectId', 'region', 'json'] },
    examples: ['job drain chatbeam --project_id P --region europe-west1'],
    load: async () => (await import('./commands/job.js')).job,
  },
  outputs: {
    usage: 'outputs',
    about: 'List the outputs that a store keeps rows for, or drop one',
    options: { Options: ['db', 'drop', 'offline', 'json'] },
    examples: ['outputs', 'outputs --drop postgres://old-host/chat'],
    load: async () => (await import('./commands/outputs.js')).outputs,
  },
  verify: {
    usage: 'verify',
    about: "Recount a store's counters, and compare outputs with it",
    options: { Options: ['db', 'out', 'offline', 'json'] },
    examples: ['verify', 'verify --out postgres://localhost/chat --json'],
    load: async () => (await import('./commands/verify.js')).verify,
  },
  reprocess: {
    usage: 'reprocess --from TIME --to TIME',
    about: "Run stored messages through today's pipeline, rules and model",
    options: {
      Options: ['pipeline', 'db', 'store', 'out', 'outputTimeout', 'projectId', 'offline', 'json'],
      'Which messages': ['from', 'to', 'since', 'until', 'unscored', 'deadLetters'],
      ...ANALYSIS_OPTIONS,
    },
    examples: [
      'reprocess --from 2026-01-05 --to 2026-01-07',
      'reprocess --unscored --store bigquery:P.chat',
      'reprocess --dead-letters',
    ],
    load: async () => (await import('./commands/reprocess.js')).reprocess,
  },
  forget: {
    usage: 'forget --user NAME...',
    about: 'Erase people from a store and its outputs, and keep them out',
    options: {
      Options: ['users', 'dryRun', 'scrub', 'db', 'out', 'store', 'outputTimeout', 'offline', 'json'],
    },
    examples: ['forget --user @mira --dry-run', 'forget --user twitch:12826 --out postgres://localhost/chat'],
    load: async () => (await import('./commands/forget.js')).forget,
  },
  train: {
    usage: 'train [FILE]',
    about: "Fit a sentiment model to a labelled CSV file, or learn a channel's emotes",
    options: { Options: ['model', 'columns', 'channel', 'db', 'emoteScores', 'offline', 'json'] },
    examples: ['train labelled.csv --model mine.json', 'train --channel otter --emote-scores otter.tsv'],
    load: async () => (await import('./commands/train.js')).train,
  },
};
