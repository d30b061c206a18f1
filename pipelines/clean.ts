import { withName, type PCollection, type Preserving } from '../beam/sdk.js';
import type { Message } from '../model/message.js';
import { dedup } from '../transforms/dedup.js';
import { emotes } from '../transforms/emotes/index.js';
import { englishOnly } from '../transforms/language/index.js';
import { entities } from '../transforms/entities/index.js';
import { phrases } from '../transforms/phrases/index.js';
import { profanity } from '../transforms/profanity/index.js';
import type { PipelineOptions } from './options.js';

/** Keeps the messages that may be English, and have no banned word. */
export function clean(options: PipelineOptions = {}): Preserving<Message> {
  return withName('clean', <M extends Message>(messages: PCollection<M>) =>
    messages
      .apply(dedup())
      .apply(entities())
      .apply(emotes(options.emotes))
      .apply(englishOnly({ strict: options.strictLanguage }))
      .apply(profanity({ ...options.profanity, action: 'drop' }))
      .apply(phrases({ rules: options.phrases, ...options.ruleTables })),
  );
}
