import { ChatbeamError } from '../../model/errors.js';
import type { TopicRule } from '../../model/rules.js';
import { normaliseText } from '../text/normalise.js';

/** In characters. It bounds the work for each word of a message. */
const LONGEST_KEYWORD = 200;
const EXAMPLE = '{ name: eclipse, keywords: [eclipse, totality] }';

/** Throws a `ChatbeamError` that names every bad rule. */
export function checkTopics(topics: readonly TopicRule[]): void {
  if (!Array.isArray(topics)) throw new ChatbeamError(`The topics must be a list, such as [${EXAMPLE}].`);
  const names = new Set<string>();
  const problems = topics.flatMap((rule: Partial<TopicRule> | null, index) => {
    const { name, keywords } = rule ?? {};
    if (!isFilled(name)) return `Topic number ${index + 1} has no name. Write it as ${EXAMPLE}.`;
    const problem = names.has(name) ? 'is given twice. Join the keywords in one' : problemOf(keywords);
    names.add(name);
    return problem ? `Topic ${JSON.stringify(name)} ${problem}.` : [];
  });
  if (problems.length > 0) throw new ChatbeamError(problems.join(' '));
}

function problemOf(keywords: unknown): string | undefined {
  if (!Array.isArray(keywords) || keywords.length === 0)
    return 'has no list of keywords. Give it one or more';
  if (!keywords.every(isFilled)) return 'has a keyword that is empty or not text. Remove or quote it';
  if (keywords.some((keyword) => keyword.length > LONGEST_KEYWORD)) {
    return `has a keyword of over ${LONGEST_KEYWORD} characters. Shorten it`;
  }
  return undefined;
}

function isFilled(value: unknown): value is string {
  return typeof value === 'string' && normaliseText(value) !== '';
}
