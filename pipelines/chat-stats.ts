import { withName, type PCollection, type Preserving } from '../beam/sdk.js';
import type { Message } from '../model/message.js';
import { dedup } from '../transforms/dedup.js';
import { emotes } from '../transforms/emotes/index.js';
import { entities } from '../transforms/entities/index.js';
import { phrases } from '../transforms/phrases/index.js';
import type { PipelineOptions } from './options.js';

/** Who said how much, and with which emotes and phrases. */
export function chatStats(options: PipelineOptions = {}): Preserving<Message> {
  return withName('chat-stats', <M extends Message>(messages: PCollection<M>) =>
    messages
      .apply(dedup())
      .apply(entities())
      .apply(emotes(options.emotes))
      .apply(phrases({ rules: options.phrases, ...options.ruleTables })),
  );
}
