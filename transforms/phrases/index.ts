import type { Transform } from '../../beam/sdk.js';
import { defineStep } from '../../beam/step.js';
import type { Message } from '../../model/message.js';
import type { PhraseRule } from '../../model/rules.js';
import { isSameList } from '../text/lists.js';
import { compilePhrases, type PhraseMatcher, type PhraseMatches } from './matcher.js';
import { checkRules } from './rules.js';

export { compilePhrases, type PhraseMatcher, type PhraseMatches };

export interface PhraseOptions {
  rules: readonly PhraseRule[];
}

const step = defineStep<Message, Message, PhraseOptions, PhraseMatcher>({
  name: 'chatbeam.phrases',
  setup: ({ rules }) => compilePhrases(rules),
  process(message, match) {
    const { phrases, loggedPhrases } = match(message.text, message.channel);
    const isSame = isSameList(message.phrases, phrases) && isSameList(message.loggedPhrases, loggedPhrases);
    return isSame ? message : { ...message, phrases, loggedPhrases };
  },
});

/** Sets `phrases` and `loggedPhrases` from the rules. A bad rule is refused now, before anything runs. */
export function phrases(options: PhraseOptions): Transform<Message, Message> {
  checkRules(options?.rules);
  return step({ rules: options.rules });
}
