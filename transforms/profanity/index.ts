import type { Transform } from '../../beam/sdk.js';
import { defineStep } from '../../beam/step.js';
import { ChatbeamError } from '../../model/errors.js';
import type { Message } from '../../model/message.js';
import { skip } from '../../model/outcome.js';
import { copyMessage } from '../text/copy.js';
import { createProfanityFilter, type ProfanityFilter } from './filter.js';
import { gatherWords, type WordOptions } from './lexicon.js';
import { isProfane, maskMessage } from './mask-message.js';

export { createProfanityFilter, type ProfanityFilter, type WordOptions };

export const PROFANITY_ACTIONS = ['mark', 'mask', 'drop'] as const;
export type ProfanityAction = (typeof PROFANITY_ACTIONS)[number];

export interface ProfanityOptions extends WordOptions {
  /** `mark` (the default) only sets `profane`, `mask` also stars the words out, and `drop` skips the message. */
  action?: ProfanityAction;
}

const PROFANE = skip('profane');

const step = defineStep({
  name: 'chatbeam.profanity',
  setup: ({ action, ...words }: ProfanityOptions) => ({ action, filter: createProfanityFilter(words) }),
  process(message: Message, { action, filter }) {
    const profane = isProfane(message, filter);
    if (profane && action === 'drop') return PROFANE;
    if (profane && action === 'mask') return maskMessage(message, filter);
    if (message.profane === profane) return message;
    const marked = copyMessage(message);
    marked.profane = profane;
    return marked;
  },
});

/** Sets `profane`, and masks or drops if asked. Files are read now. */
export function profanity(options: ProfanityOptions = {}): Transform<Message, Message> {
  const action = options.action ?? 'mark';
  if (!PROFANITY_ACTIONS.includes(action)) {
    throw new ChatbeamError(`There is no profanity action "${action}". Use mark, mask or drop.`);
  }
  return step({ action, ...gatherWords(options) });
}
