import type { Transform } from '../../beam/sdk.js';
import { defineStep } from '../../beam/step.js';
import type { Message } from '../../model/message.js';
import { skip } from '../../model/outcome.js';

const ENGLISH = /^en($|[-_])/i;
const NOT_ENGLISH = skip('not English');

/** Whether a language tag is English, or absent. */
export function mayBeEnglish(lang: string | null | undefined): boolean {
  return !lang || ENGLISH.test(lang);
}

const step = defineStep({
  name: 'chatbeam.englishOnly',
  process: (message: Message) => (mayBeEnglish(message.lang) ? message : NOT_ENGLISH),
});

/** Keeps messages that are tagged English or not tagged, and skips the rest as `not English`. */
export function englishOnly(_options: { strict?: boolean } = {}): Transform<Message, Message> {
  return step();
}
