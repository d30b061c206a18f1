import { NONE, type Message } from '../../model/message.js';
import type { PhraseRule } from '../../model/rules.js';
import { normaliseText } from '../text/normalise.js';
import { MatchCounter } from './counter.js';
import { requiredLiterals } from './literals.js';
import { Prefilter } from './prefilter.js';
import { checkRules } from './rules.js';

export type PhraseMatches = Pick<Message, 'phrases' | 'loggedPhrases'>;

/** Gives a phrase's name for each of its matches, in the order of the rules. */
export type PhraseMatcher = (text: string, channel?: string | null) => PhraseMatches;

const NO_MATCHES: PhraseMatches = Object.freeze({ phrases: NONE, loggedPhrases: NONE });

/** Prepares rules for matching. A bad or repeated rule throws a `ChatbeamError` that names it. */
export function compilePhrases(phraseRules: readonly PhraseRule[]): PhraseMatcher {
  const rules = checkRules(phraseRules);
  if (rules.length === 0) return () => NO_MATCHES;
  const counters = rules.map(({ program }) => new MatchCounter(program));
  const prefilter = new Prefilter(rules.map(({ program }) => requiredLiterals(program)));

  return (original, channel) => {
    const text = normaliseText(original);
    let matches: { phrases: string[]; loggedPhrases: string[] } | undefined;
    for (const index of prefilter.candidates(text)) {
      const rule = rules[index];
      if (rule.channel && !rule.channel.testExact(channel ?? '')) continue;
      if (!counters[index].canRead(text)) {
        // Not a ChatbeamError: this message becomes a dead letter, and the run goes on.
        throw new RangeError(`A text of ${text.length} characters is too long for phrase "${rule.name}".`);
      }
      let count = counters[index].count(text);
      if (count === 0) continue;
      matches ??= { phrases: [], loggedPhrases: [] };
      while (count-- > 0) matches.phrases.push(rule.name);
      if (rule.logMessage) matches.loggedPhrases.push(rule.name);
    }
    return matches ?? NO_MATCHES;
  };
}
