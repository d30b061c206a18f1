import { ChatbeamError } from '../../model/errors.js';
import { resolveOptions } from '../../model/options.js';
import { readEmoteScores } from './local/emote-file.js';
import type { EmoteScores } from './local/lexicon.js';
import { readModel } from './local/model-file.js';
import type { ModelData } from './local/model.js';
import { SENTIMENT_OPTIONS, type SentimentOptions } from './options.js';

/** Options that a worker can use without the user's files. */
export interface PreparedSentiment extends SentimentOptions {
  modelData?: ModelData;
  emoteScores?: EmoteScores;
}

/** Checks options and reads their files. Call it when the graph is built, and give a step the result. */
export function prepareSentiment(options: PreparedSentiment = {}): PreparedSentiment {
  const { provider, batching, model, emoteScoresFile } = resolveOptions(
    'sentiment',
    SENTIMENT_OPTIONS,
    options,
  );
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
