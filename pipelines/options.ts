import type { AlertRule, PhraseRule, TopicRule } from '../model/rules.js';
import type { EmoteOptions } from '../transforms/emotes/index.js';
import type { ProfanityOptions } from '../transforms/profanity/index.js';
import type { RuleTableOptions } from '../transforms/rules/feed.js';
import type { SentimentOptions } from '../transforms/sentiment/index.js';

/** The options of each transform. A pipeline uses those that it has. */
export interface PipelineOptions {
  emotes?: EmoteOptions;
  phrases?: PhraseRule[];
  alerts?: AlertRule[];
  topics?: TopicRule[];
  /** Where more phrases and alert rules come from. */
  ruleTables?: RuleTableOptions;
  /** Whether `clean` also drops messages whose language is undetermined. */
  strictLanguage?: boolean;
  profanity?: ProfanityOptions;
  sentiment?: SentimentOptions;
}
