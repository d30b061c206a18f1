import type { Preserving } from '../../beam/sdk.js';
import { defineStep } from '../../beam/step.js';
import type { Message } from '../../model/message.js';
import { resolveOptions } from '../../model/options.js';
import { skip } from '../../model/outcome.js';
import { detectLanguage } from './detect.js';
import { LANGUAGE_OPTIONS, type LanguageOptions } from './options.js';

export { detectLanguage, type LanguageOptions };

const ENGLISH = /^en($|[-_])/i;
const NOT_ENGLISH = skip('not English');
const UNDETERMINED = skip('language undetermined');

const step = defineStep<Message, Message, LanguageOptions>({
  name: 'chatbeam.englishOnly',
  async processBatch(messages, { strict }) {
    const results = [];
    for (const message of messages) {
      const lang = message.lang || (await detectLanguage(message.text, message.emotes));
      if (!lang) results.push(strict ? UNDETERMINED : message);
      else if (!ENGLISH.test(lang)) results.push(NOT_ENGLISH);
      else results.push(message.lang ? message : { ...message, lang });
    }
    return results;
  },
});

/**
 * Skips messages that are not English, by the platform's tag or else by their prose. A language that it
 * detects is stored in `lang`. Apply it after `emotes`, whose names it then leaves out.
 */
export function englishOnly(options: LanguageOptions = {}): Preserving<Message> {
  return step(resolveOptions('englishOnly', LANGUAGE_OPTIONS, options));
}
