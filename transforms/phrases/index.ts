import type { Preserving } from '../../beam/sdk.js';
import { defineStep } from '../../beam/step.js';
import { ChatbeamError } from '../../model/errors.js';
import { copyMessage, type Message } from '../../model/message.js';
import { phraseRuleOfRow, type PhraseRule } from '../../model/rules.js';
import { RuleFeed, type RuleKind } from '../rules/feed.js';
import type { RuleTableOptions } from '../rules/options.js';
import { isSameList } from '../text/lists.js';
import { compilePhrases, type PhraseMatcher, type PhraseMatches } from './matcher.js';
import { checkRules } from './rules.js';

export { compilePhrases, type PhraseMatcher, type PhraseMatches };

export interface PhraseOptions extends RuleTableOptions {
  rules?: readonly PhraseRule[];
}

export const PHRASE_TABLE: RuleKind<PhraseRule, PhraseMatcher> = {
  table: 'phrases',
  compile: compilePhrases,
  parse(row) {
    const rule = phraseRuleOfRow(row);
    checkRules([rule]);
    return rule;
  },
};

const step = defineStep<Message, Message, PhraseOptions, RuleFeed<PhraseRule, PhraseMatcher>>({
  name: 'chatbeam.phrases',
  setup: (options, context) => RuleFeed.start(PHRASE_TABLE, options.rules ?? [], options, context),
  teardown: (feed) => feed.stop(),
  process(message, feed) {
    const { phrases, loggedPhrases } = feed.current(message.text, message.channel);
    const isSame = isSameList(message.phrases, phrases) && isSameList(message.loggedPhrases, loggedPhrases);
    if (isSame) return message;
    const matched = copyMessage(message);
    matched.phrases = phrases;
    matched.loggedPhrases = loggedPhrases;
    return matched;
  },
});

/**
 * Sets `phrases` and `loggedPhrases` from the rules, and from those in the table `phrases`. A bad one among
 * `rules` is refused now, before anything runs.
 */
export function phrases(options: PhraseOptions = {}): Preserving<Message> {
  if (Array.isArray(options)) throw new ChatbeamError('phrases() takes options. Write phrases({ rules }).');
  checkRules(options.rules ?? []);
  return step(options);
}
