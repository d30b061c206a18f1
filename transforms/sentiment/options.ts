import { ChatbeamError } from '../../model/errors.js';
import { readEmoteScores } from './local/emote-file.js';
import type { EmoteScores } from './local/lexicon.js';
import { readModel } from './local/model-file.js';
import type { ModelData } from './local/model.js';
import { PROVIDER_NAMES, type SentimentOptions } from './provider.js';

/** Options that a worker can use without the user's files. */
export interface PreparedSentiment extends SentimentOptions {
  modelData?: ModelData;
  emoteScores?: EmoteScores;
}

/** Checks options and reads their files. Call it when the graph is built, and give a step the result. */
export function prepareSentiment(options: PreparedSentiment = {}): PreparedSentiment {
  const { provider = 'local', batching = true, maxUnits, requestsPerMinute } = options;
  if (!PROVIDER_NAMES.includes(provider)) {
    throw new ChatbeamError(
      `There is no sentiment provider "${provider}". Use local, google or transformer.`,
    );
  }
  if (typeof batching !== 'boolean') {
    throw new ChatbeamError(`Sentiment batching is ${JSON.stringify(batching)}. Use true or false.`);
  }
  checkCount('spending cap', maxUnits, 0);
  checkCount('rate', requestsPerMinute, 1);
  const { model, emoteScoresFile } = options;
  if (model !== undefined && provider === 'google') {
    throw new ChatbeamError(
      'Google has its own sentiment model. Leave out --model, or use another provider.',
    );
  }
  if (emoteScoresFile !== undefined && provider !== 'local') {
    throw new ChatbeamError(`The ${provider} provider reads no emote scores. Leave them out, or use local.`);
  }
  const prepared = { ...options, provider, batching, ...(provider === 'local' && readFiles(options)) };
  return Object.fromEntries(Object.entries(prepared).filter(([, value]) => value !== undefined));
}

function readFiles({ model, emoteScoresFile, modelData, emoteScores }: PreparedSentiment): PreparedSentiment {
  return {
    model: undefined,
    emoteScoresFile: undefined,
    modelData: model === undefined ? modelData : readModel(model),
    emoteScores: emoteScoresFile === undefined ? emoteScores : readEmoteScores(emoteScoresFile),
  };
}

function checkCount(what: string, value: number | undefined, least: number): void {
  if (value === undefined || (Number.isInteger(value) && value >= least)) return;
  throw new ChatbeamError(`The sentiment ${what} is ${value}. Use a whole number, ${least} or more.`);
}
