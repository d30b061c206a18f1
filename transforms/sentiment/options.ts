import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { choice, located, path, SWITCH, wholeNumber } from '../../model/option-types.js';
import { OFFLINE, PROJECT, type OptionsOf, type OptionTable } from '../../model/options.js';

export const SENTIMENT_OPTIONS = {
  provider: {
    type: choice(['local', 'google', 'transformer']),
    default: 'local',
    key: 'sentiment',
    about: 'What scores sentiment. Google bills, and the transformer needs an optional package.',
  },
  model: {
    type: located('FILE|NAME', (name, folder) =>
      existsSync(resolve(folder, name)) ? resolve(folder, name) : name,
    ),
    about: "A file from chatbeam train, or the transformer's folder or name on huggingface.co.",
  },
  emoteScoresFile: {
    type: path('FILE'),
    key: 'emoteScores',
    about: 'Emotes and their sentiment, from -1 to 1, before the built-in ones.',
  },
  batching: {
    type: SWITCH,
    default: true,
    key: 'sentimentBatching',
    about: 'Pack many messages into each call to Google.',
  },
  maxUnits: {
    type: wholeNumber(0),
    key: 'sentimentMaxUnits',
    about: 'The most units that Google may bill: in a run, a Dataflow job, or each worker elsewhere.',
  },
  requestsPerMinute: {
    type: wholeNumber(1),
    default: 600,
    key: 'sentimentRate',
    about: 'The most calls to Google in a minute, in each worker.',
  },
  project: PROJECT,
  offline: OFFLINE,
} as const satisfies OptionTable;

export type SentimentOptions = OptionsOf<typeof SENTIMENT_OPTIONS>;

/**
 * How long a stream gathers messages for Google by default, in milliseconds. Each call rounds up to 1,000
 * characters, so a second of quiet chat would pay mostly for padding.
 */
export const PACKING_INTERVAL = 30_000;

/** Whether a step of a graph sends packed documents to Google. A step that does more than score nests these options. */
export function packsForGoogle({ options }: { options?: unknown }): boolean {
  const given = options as (SentimentOptions & { sentiment?: SentimentOptions }) | undefined;
  const { provider, batching } = given?.sentiment ?? given ?? {};
  return provider === 'google' && batching === true;
}
