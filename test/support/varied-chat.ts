import fc from 'fast-check';
import { topicScore } from '../../model/topic-score.js';

const LABELS = ['negative', 'neutral', 'positive'] as const;

/** The last ten minutes of a UTC day, and the first ten of the next. */
const MIDNIGHT = Date.UTC(2024, 2, 10);

const oneOf = fc.constantFrom;
const some = (...items) => fc.array(oneOf(...items), { maxLength: 3 });
const score = fc.integer({ min: -10_000, max: 10_000 }).map((steps) => steps / 10_000);

const FIELDS = fc.record(
  {
    kind: oneOf('message', 'message', 'message', 'notice'),
    ts: fc.integer({ min: MIDNIGHT - 600_000, max: MIDNIGHT + 600_000 }),
    channel: oneOf('otter', 'heron', 'a,b', null),
    sharedFrom: oneOf(null, null, null, '7'),
    username: oneOf('ann', 'bob', 'cy', 'di', null),
    followers: oneOf(null, 0, 500, 501, 5000, 5001),
    lang: oneOf(null, 'en', 'en-gb', 'de'),
    emotes: some('Kappa', 'kappa', '🦦', '', '"'),
    phrases: some('hype', 'gg'),
    loggedPhrases: fc.subarray(['hype', 'gg']),
    profane: oneOf(null, true, false),
    sentiment: fc.option(score),
    sentimentLabel: oneOf(...LABELS),
    topicScores: fc.array(
      fc
        .tuple(oneOf('Disaster', 'Été 🦦'), fc.option(fc.record({ score, label: oneOf(...LABELS) })))
        .map(([topic, scored]) => topicScore(topic, scored ?? undefined)),
      { maxLength: 2 },
    ),
    alertTags: fc.subarray(['t1', 't2']),
  },
  { noNullPrototype: true },
);

/** The fields of messages that reach every branch of every view. The same seed gives the same ones. */
export function variedChat(count: number, seed: number) {
  return fc.sample(FIELDS, { numRuns: count, seed, unbiased: true });
}
