import type { StepContext } from '../../beam/host.js';
import { withName, type PCollection, type Preserving } from '../../beam/sdk.js';
import { defineStep } from '../../beam/step.js';
import { ChatbeamError } from '../../model/errors.js';
import { NONE, type Message } from '../../model/message.js';
import type { TopicRule } from '../../model/rules.js';
import { topicScore } from '../../model/topic-score.js';
import { openSentiment, prepareSentiment, type PreparedSentiment } from '../sentiment/index.js';
import type { SentimentOptions } from '../sentiment/options.js';
import { hasText, labelOf, roundScore, type SentimentProvider } from '../sentiment/provider.js';
import { compileTopics, type TopicMatch, type TopicMatcher } from './matcher.js';
import { checkTopics } from './rules.js';

export { compileTopics };

export interface TopicOptions {
  rules?: readonly TopicRule[];
  /** Give it the same options as `sentiment`, and the two share one spending cap and rate. */
  sentiment?: SentimentOptions;
}

interface State {
  match: TopicMatcher;
  provider: SentimentProvider;
}

const step = defineStep<
  Message,
  Message,
  { rules: readonly TopicRule[]; sentiment: PreparedSentiment },
  State
>({
  name: 'chatbeam.topics',
  batchSize: 10_000,
  setup: async (options, context) => ({
    match: compileTopics(options.rules),
    provider: await openSentiment(options.sentiment, context),
  }),
  processBatch: classify,
  teardown: ({ provider }) => provider.close?.(),
});

/** Sets `topics` and `topicScores`. A bad rule is refused now, and with no rules it adds no step. */
export function topics(options: TopicOptions = {}): Preserving<Message> {
  if (Array.isArray(options)) throw new ChatbeamError('topics() takes options. Write topics({ rules }).');
  const { rules = [], sentiment } = options;
  checkTopics(rules);
  if (rules.length === 0)
    return withName('no topics', <M extends Message>(messages: PCollection<M>) => messages);
  return step({ rules, sentiment: prepareSentiment(sentiment) });
}

async function classify(
  messages: Message[],
  { match, provider }: State,
  context: StepContext,
): Promise<Message[]> {
  const matches = messages.map(({ text }) => match(text));
  const passages = messages.flatMap(({ lang }, index) =>
    matches[index].filter(({ rest }) => hasText(rest)).map(({ rest }) => ({ text: rest, lang })),
  );
  const verdicts = passages.length > 0 ? await provider.score(passages) : [];

  let next = 0;
  const score = ({ topic, rest }: TopicMatch): string => {
    // A message of keywords alone has no other text to score, and so is neutral.
    const verdict = hasText(rest) ? verdicts[next++] : 0;
    if (typeof verdict === 'string') {
      context.count(`topics unscored: ${verdict}`);
      return topicScore(topic);
    }
    const rounded = roundScore(verdict);
    return topicScore(topic, { score: rounded, label: labelOf(rounded, provider.threshold) });
  };
  return messages.map((message, index) => {
    const found = matches[index];
    if (found.length > 0) {
      return { ...message, topics: found.map(({ topic }) => topic), topicScores: found.map(score) };
    }
    const isStale = message.topics?.length || message.topicScores?.length;
    return isStale ? { ...message, topics: NONE, topicScores: NONE } : message;
  });
}
