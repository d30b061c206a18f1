import type { StepContext } from '../../beam/host.js';
import type { Transform } from '../../beam/sdk.js';
import { defineStep } from '../../beam/step.js';
import { ChatbeamError } from '../../model/errors.js';
import type { Message, SentimentLabel } from '../../model/message.js';
import { localProvider } from './local.js';
import { roundScore, type SentimentOptions, type SentimentProvider } from './provider.js';

export { scoreSentiment } from './local.js';
export type { SentimentOptions } from './provider.js';

type Opener = (options: SentimentOptions, context: StepContext) => Promise<SentimentProvider>;

const PROVIDERS: Record<NonNullable<SentimentOptions['provider']>, Opener> = {
  local: async () => localProvider,
  google: async (options, context) => (await import('./google/index.js')).openGoogle(options, context),
};

const step = defineStep<Message, Message, SentimentOptions, SentimentProvider>({
  name: 'chatbeam.sentiment',
  // The more messages at once, the fuller the documents and the more repeats that are scored once.
  batchSize: 10_000,
  setup: (options, context) => PROVIDERS[options.provider ?? 'local'](options, context),
  async processBatch(messages, provider, context) {
    const verdicts = await provider.score(messages);
    return messages.map((message, index) => {
      const verdict = verdicts[index];
      if (typeof verdict === 'string') {
        context.count(`unscored: ${verdict}`);
        return { ...message, sentiment: null, sentimentLabel: null, sentimentModel: null };
      }
      const score = roundScore(verdict);
      const sentimentLabel = labelOf(score, provider.threshold);
      return { ...message, sentiment: score, sentimentLabel, sentimentModel: provider.model };
    });
  },
  teardown: (provider) => provider.close?.(),
});

/**
 * Sets each message's `sentiment`, `sentimentLabel` and `sentimentModel`. One that cannot be scored goes on
 * with nulls there, and is counted by reason.
 */
export function sentiment(options: SentimentOptions = {}): Transform<Message, Message> {
  check(options);
  return step(options);
}

function labelOf(score: number, threshold: number): SentimentLabel {
  return score >= threshold ? 'positive' : score <= -threshold ? 'negative' : 'neutral';
}

function check({ provider = 'local', batching = true, maxUnits, requestsPerMinute }: SentimentOptions): void {
  if (!Object.hasOwn(PROVIDERS, provider)) {
    const names = Object.keys(PROVIDERS).join(' or ');
    throw new ChatbeamError(`There is no sentiment provider "${provider}". Use ${names}.`);
  }
  if (typeof batching !== 'boolean') {
    throw new ChatbeamError(`Sentiment batching is ${JSON.stringify(batching)}. Use true or false.`);
  }
  checkCount('spending cap', maxUnits, 0);
  checkCount('rate', requestsPerMinute, 1);
}

function checkCount(what: string, value: number | undefined, least: number): void {
  if (value === undefined || (Number.isInteger(value) && value >= least)) return;
  throw new ChatbeamError(`The sentiment ${what} is ${value}. Use a whole number, ${least} or more.`);
}
