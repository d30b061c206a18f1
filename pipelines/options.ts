import type { PhraseRule } from '../model/rules.js';
import type { EmoteOptions } from '../transforms/emotes/index.js';
import type { ProfanityOptions } from '../transforms/profanity/index.js';
import type { SentimentOptions } from '../transforms/sentiment/index.js';

/** The options of each transform. A pipeline uses those that it has. */
export interface PipelineOptions {
  emotes?: EmoteOptions;
  phrases?: PhraseRule[];
  profanity?: ProfanityOptions;
  sentiment?: SentimentOptions;
}
