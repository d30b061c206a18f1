import { withName, type PCollection, type Transform } from '../beam/sdk.js';
import type { Message } from '../model/message.js';
import { dedup } from '../transforms/dedup.js';
import { sentiment } from '../transforms/sentiment/index.js';
import type { PipelineOptions } from './options.js';

/** Scores each message once. */
export function scoreMessages(options: PipelineOptions = {}): Transform<Message, Message> {
  return withName('sentiment', (messages: PCollection<Message>) =>
    messages.apply(dedup()).apply(sentiment(options.sentiment)),
  );
}
