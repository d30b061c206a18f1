import type { Preserving } from '../../beam/sdk.js';
import { defineStep } from '../../beam/step.js';
import { copyMessage, type Message } from '../../model/message.js';
import { openSentiment } from './open.js';
import type { SentimentOptions } from './options.js';
import { prepareSentiment, type PreparedSentiment } from './prepare.js';
import { labelOf, roundScore, type SentimentProvider } from './provider.js';

export { scoreSentiment } from './local/index.js';
export { openSentiment, prepareSentiment, type PreparedSentiment, type SentimentOptions };

const step = defineStep<Message, Message, PreparedSentiment, SentimentProvider>({
  name: 'chatbeam.sentiment',
  // The more messages at once, the fuller the documents and the more repeats that are scored once.
  batchSize: 10_000,
  setup: openSentiment,
  async processBatch(messages, provider, context) {
    const verdicts = await provider.score(messages);
    return messages.map((message, index) => {
      const verdict = verdicts[index];
      if (typeof verdict === 'string') {
        context.count(`unscored: ${verdict}`);
        return { ...message, sentiment: null, sentimentLabel: null, sentimentModel: null };
      }
      const scored = copyMessage(message);
      scored.sentiment = roundScore(verdict);
      scored.sentimentLabel = labelOf(scored.sentiment, provider.threshold);
      scored.sentimentModel = provider.model;
      return scored;
    });
  },
  teardown: (provider) => provider.close?.(),
});

/**
 * Sets each message's `sentiment`, `sentimentLabel` and `sentimentModel`. One that cannot be scored goes on
 * with nulls there, and is counted by reason.
 */
export function sentiment(options: SentimentOptions = {}): Preserving<Message> {
  return step(prepareSentiment(options));
}
