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

export const COMMANDS: Record<string, Command> = {
  run: {
    usage: 'run [INPUT...]',
    about: 'Run a pipeline over files, standard input or a subscription',
    options: {
      Options: ['inputs', 'pipeline', 'db', 'out', 'runner', 'jobEndpoint', 'offline', 'json'],
      Timing: ['window', 'time', 'batchSize', 'batchInterval', 'untilIdle', 'outputTimeout'],
      Text: ['emotes', 'phrases', 'profanity', 'bannedWords', 'allowedWords', 'profanityLanguages'],
      Sentiment: ['sentiment', 'sentimentBatching', 'sentimentMaxUnits', 'sentimentRate'],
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
    options: { Options: ['inputs', 'to', 'offline', 'json'] },
    examples: ['publish chat.log --to pubsub:projects/P/topics/T'],
    load: async () => (await import('./commands/publish.js')).publishInputs,
  },
};
