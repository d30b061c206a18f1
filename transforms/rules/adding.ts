// Applies some rules to messages that are already analysed, and leaves the results of all other rules alone.
import type { StepContext } from '../../beam/host.js';
import { parseAlertTag } from '../../model/alert-tag.js';
import type { Message } from '../../model/message.js';
import type { RuleSet } from '../../model/rules.js';
import { keepScores, topicOf } from '../../model/topic-score.js';
import { compileAlerts } from '../alerts/index.js';
import { compilePhrases, type PhraseMatcher, type PhraseMatches } from '../phrases/index.js';
import { openSentiment } from '../sentiment/index.js';
import type { SentimentOptions } from '../sentiment/options.js';
import { isSameList } from '../text/lists.js';
import { compileTopics, findTopics } from '../topics/index.js';

export interface RuleAdder {
  /** The messages, in order. One that the rules do not change is the same object. */
  add(messages: readonly Message[]): Promise<Message[]>;
  close(): Promise<void>;
}

type ListField = 'phrases' | 'loggedPhrases' | 'topicScores' | 'alertTags';

/** A run does not count a text that is too long for the pattern, either. */
export function phrasesIn(
  match: PhraseMatcher,
  { text, channel }: Pick<Message, 'text' | 'channel'>,
): PhraseMatches {
  try {
    return match(text, channel);
  } catch (error) {
    if (error instanceof RangeError) return { phrases: [], loggedPhrases: [] };
    throw error;
  }
}

/** A message in whose list the items that `isOurs` picks have given way to those `found`. */
function replaced(
  message: Message,
  field: ListField,
  isOurs: (item: string) => boolean,
  found: readonly string[],
): Message {
  const had = message[field].filter(isOurs);
  if (had.length === found.length && isSameList(had.sort(), found.toSorted())) return message;
  return { ...message, [field]: [...message[field].filter((item) => !isOurs(item)), ...found] };
}

/** A rule replaces the results of an earlier one that had its name. `sentiment` scores the topics. */
export async function openRuleAdder(
  { phrases = [], topics = [], alerts = [] }: RuleSet,
  sentiment: SentimentOptions,
  context: StepContext,
): Promise<RuleAdder> {
  const [matchPhrases, matchTopics, tagsOf] = [
    compilePhrases(phrases),
    compileTopics(topics),
    compileAlerts(alerts),
  ];
  const [isPhrase, isTopic, isAlert] = [phrases, topics, alerts].map(
    (rules) => (name?: string) => rules.some((rule) => rule.name === name),
  );
  const provider = topics.length > 0 ? await openSentiment(sentiment, context) : undefined;
  return {
    async add(messages) {
      const classified = provider && (await findTopics(messages, matchTopics, provider, context));
      return messages.map((message, at) => {
        const found = phrasesIn(matchPhrases, message);
        message = replaced(message, 'phrases', isPhrase, found.phrases);
        message = replaced(message, 'loggedPhrases', isPhrase, found.loggedPhrases);
        if (classified) message = withTopics(message, isTopic, classified[at]);
        return replaced(message, 'alertTags', (tag) => isAlert(parseAlertTag(tag)?.name), tagsOf(message));
      });
    },
    close: async () => provider?.close?.(),
  };
}

/** `topics` and `topicScores` go side by side, so they change together. */
function withTopics(message: Message, isOurs: (topic: string) => boolean, found: Message): Message {
  const scores = keepScores(message, found);
  const scored = replaced(message, 'topicScores', (score) => isOurs(topicOf(score)), scores);
  return scored === message ? message : { ...scored, topics: scored.topicScores.map(topicOf) };
}
