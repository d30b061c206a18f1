import { withName, type PCollection, type Preserving } from '../beam/sdk.js';
import type { Message } from '../model/message.js';
import { dedup } from '../transforms/dedup.js';
import { sentiment } from '../transforms/sentiment/index.js';
import type { PipelineOptions } from './options.js';

/** Scores each message once. */
export function scoreMessages(options: PipelineOptions = {}): Preserving<Message> {
  return withName('sentiment', <M extends Message>(messages: PCollection<M>) =>
    messages.apply(dedup()).apply(sentiment(options.sentiment)),
  );
}
