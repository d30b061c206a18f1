import { list } from '../model/option-types.js';
import type { OptionsOf, OptionTable } from '../model/options.js';
import { ALERT_RULE, PHRASE_RULE, TOPIC_RULE } from '../model/rules.js';
import { EMOTE_OPTIONS, type EmoteOptions } from '../transforms/emotes/options.js';
import { LANGUAGE_OPTIONS } from '../transforms/language/options.js';
import { PROFANITY_OPTIONS, type ProfanityOptions } from '../transforms/profanity/options.js';
import { RULE_TABLE_OPTIONS } from '../transforms/rules/options.js';
import { SENTIMENT_OPTIONS } from '../transforms/sentiment/options.js';

export const PIPELINE_OPTIONS = {
  phrases: { type: list(PHRASE_RULE), flag: 'phrase', about: 'A pattern to count.' },
  topics: { type: list(TOPIC_RULE), flag: 'topic', about: 'A topic, and the keywords that mention it.' },
  alerts: { type: list(ALERT_RULE), flag: 'alert', about: 'An alert rule.' },
  strictLanguage: LANGUAGE_OPTIONS.strict,
  ruleTables: RULE_TABLE_OPTIONS,
  emotes: EMOTE_OPTIONS,
  profanity: PROFANITY_OPTIONS,
  sentiment: SENTIMENT_OPTIONS,
} as const satisfies OptionTable;

/** The options of each transform. A pipeline uses those that it has. */
export interface PipelineOptions extends OptionsOf<typeof PIPELINE_OPTIONS> {
  // These two also take lists that only a program can give.
  emotes?: EmoteOptions;
  profanity?: ProfanityOptions;
}
