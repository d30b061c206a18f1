import type { Preserving } from '../../beam/sdk.js';
import { defineStep } from '../../beam/step.js';
import { copyMessage, type Message } from '../../model/message.js';
import { resolveOptions } from '../../model/options.js';
import { skip } from '../../model/outcome.js';
import { createProfanityFilter, type ProfanityFilter } from './filter.js';
import { gatherWords, type WordOptions } from './lexicon.js';
import { isProfane, maskMessage } from './mask-message.js';
import { PROFANITY_OPTIONS, type ProfanityOptions } from './options.js';

export { createProfanityFilter, type ProfanityFilter, type ProfanityOptions, type WordOptions };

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
export function profanity(options: ProfanityOptions = {}): Preserving<Message> {
  const { action } = resolveOptions('profanity', PROFANITY_OPTIONS, options);
  return step({ action, ...gatherWords(options) });
}
