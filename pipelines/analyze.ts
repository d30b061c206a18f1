import { withName, type PCollection, type Preserving } from '../beam/sdk.js';
import type { Message } from '../model/message.js';
import { alerts } from '../transforms/alerts/index.js';
import { dedup } from '../transforms/dedup.js';
import { emotes } from '../transforms/emotes/index.js';
import { entities } from '../transforms/entities/index.js';
import { phrases } from '../transforms/phrases/index.js';
import { profanity } from '../transforms/profanity/index.js';
import { sentiment } from '../transforms/sentiment/index.js';
import { topics } from '../transforms/topics/index.js';
import type { PipelineOptions } from './options.js';

/** Everything that chatbeam can tell about a message. */
export function analyze(options: PipelineOptions = {}): Preserving<Message> {
  return withName('analyze', <M extends Message>(messages: PCollection<M>) =>
    messages
      .apply(dedup())
      .apply(entities())
      .apply(emotes(options.emotes))
      .apply(phrases({ rules: options.phrases, ...options.ruleTables }))
      .apply(profanity(options.profanity))
      .apply(sentiment(options.sentiment))
      .apply(topics({ rules: options.topics, sentiment: options.sentiment, ...options.ruleTables }))
      .apply(alerts({ rules: options.alerts, ...options.ruleTables })),
  );
}
