import { withName, type PCollection, type Preserving } from '../beam/sdk.js';
import type { Message } from '../model/message.js';
import { dedup } from '../transforms/dedup.js';
import { entities } from '../transforms/entities/index.js';
import { sentiment } from '../transforms/sentiment/index.js';
import { topics } from '../transforms/topics/index.js';
import type { PipelineOptions } from './options.js';

/** Finds topics, and how people feel about each. */
export function classify(options: PipelineOptions = {}): Preserving<Message> {
  return withName('classify', <M extends Message>(messages: PCollection<M>) =>
    messages
      .apply(dedup())
      .apply(entities())
      .apply(sentiment(options.sentiment))
      .apply(topics({ rules: options.topics, sentiment: options.sentiment, ...options.ruleTables })),
  );
}
