import type { StepContext } from '../../beam/host.js';
import type { Preserving } from '../../beam/sdk.js';
import { defineStep } from '../../beam/step.js';
import { ChatbeamError } from '../../model/errors.js';
import { NONE, type Message } from '../../model/message.js';
import { topicRuleOfRow, type TopicRule } from '../../model/rules.js';
import { topicScore } from '../../model/topic-score.js';
import { RuleFeed, type RuleKind } from '../rules/feed.js';
import type { RuleTableOptions } from '../rules/options.js';
import { openSentiment, prepareSentiment, type PreparedSentiment } from '../sentiment/index.js';
import type { SentimentOptions } from '../sentiment/options.js';
import { hasText, labelOf, roundScore, type SentimentProvider } from '../sentiment/provider.js';
import { compileTopics, type TopicMatch, type TopicMatcher } from './matcher.js';
import { checkTopics } from './rules.js';

export { compileTopics };

export interface TopicOptions extends RuleTableOptions {
  rules?: readonly TopicRule[];
  /** Give it the same options as `sentiment`, and the two share one spending cap and rate. */
  sentiment?: SentimentOptions;
}

export const TOPIC_TABLE: RuleKind<TopicRule, TopicMatcher> = {
  table: 'topic_rules',
  isOptional: true,
  compile: compileTopics,
  parse(row) {
    const rule = topicRuleOfRow(row);
    checkTopics([rule]);
    return rule;
  },
};

interface State {
  feed: RuleFeed<TopicRule, TopicMatcher>;
  sentiment: PreparedSentiment;
  /** Opened once there is a topic. */
  provider?: SentimentProvider;
}

const step = defineStep<Message, Message, TopicOptions & { sentiment: PreparedSentiment }, State>({
  name: 'chatbeam.topics',
  batchSize: 10_000,
  async setup({ rules = [], sentiment, ...tables }, context) {
    const provider = rules.length > 0 ? await openSentiment(sentiment, context) : undefined;
    return { feed: await RuleFeed.start(TOPIC_TABLE, rules, tables, context), sentiment, provider };
  },
  async processBatch(messages, state, context) {
    if (state.feed.rules.length === 0) return messages;
    state.provider ??= await openSentiment(state.sentiment, context);
    return findTopics(messages, state.feed.current, state.provider, context);
  },
  teardown({ feed, provider }) {
    feed.stop();
    return provider?.close?.();
  },
});

/**
 * Sets `topics` and `topicScores` from the rules, and from those in the table `topic_rules`. A bad one among `rules`
 * is refused now. While there are none at all, it leaves messages as they are.
 */
export function topics(options: TopicOptions = {}): Preserving<Message> {
  if (Array.isArray(options)) throw new ChatbeamError('topics() takes options. Write topics({ rules }).');
  checkTopics(options.rules ?? []);
  return step({ ...options, sentiment: prepareSentiment(options.sentiment) });
}

/** The messages, each with the topics that `match` finds in it and no others. */
export async function findTopics(
  messages: readonly Message[],
  match: TopicMatcher,
  provider: SentimentProvider,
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
