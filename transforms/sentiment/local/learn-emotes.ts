import { normaliseText } from '../../text/normalise.js';
import { EMOTES } from './emote-scores.js';
import { scoreSentiment } from './index.js';
import { MORE_EMOTES } from './more-emotes.js';
import { entriesOf } from './scale.js';

export interface ChatLine {
  ts: number;
  username: string | null;
  text: string;
  emotes: readonly string[];
}

export interface LearntEmote {
  emote: string;
  score: number;
  /** How many messages have it. */
  uses: number;
}

export const MIN_USES = 10;
/** A message's neighbours: this many on each side, within this many milliseconds. */
const NEIGHBOURS = 5;
const NEIGHBOUR_TIME = 15_000;
/** What a neighbour counts for, where the rest of the emote's own message counts for 1. */
const NEIGHBOUR_WEIGHT = 0.1;
/** Most chat is neutral, so that says little about an emote. */
const NEUTRAL_WEIGHT = 0.1;
/** What the score of the emote's name alone counts for. It keeps a rare emote from an extreme score. */
const NAME_WEIGHT = 3;
const THRESHOLD = 0.25;
const MAX_IN_MESSAGE = 10;

/** A name such as `otterWave` is taken for an emote even where no catalogue listed it. */
const EMOTE_LIKE = /^(?=.{4,40}$)[A-Za-z\d]*[a-z\d][A-Z][A-Za-z\d]*$/;
const BUILT_IN = new Set(entriesOf([...EMOTES, ...MORE_EMOTES]).map(([emote]) => emote));

/** How much sentiment of each kind was seen. */
class Evidence {
  uses = 0;
  positive = 0;
  negative = 0;
  neutral = 0;

  add(score: number, weight: number): void {
    if (score >= THRESHOLD) this.positive += weight;
    else if (score <= -THRESHOLD) this.negative += weight;
    else this.neutral += weight;
  }
}

interface Seen {
  ts: number;
  score: number;
  emotes: string[];
}

/** Scores the emotes that the built-in list lacks by the sentiment around them. Lines come in order of time. */
export async function learnEmotes(
  lines: AsyncIterable<ChatLine>,
): Promise<{ messages: number; emotes: LearntEmote[] }> {
  const channel = new Evidence();
  const byEmote = new Map<string, Evidence>();
  const chatters = new Set<string | null>();
  const listed = new Set<string>();
  const recent: Seen[] = [];
  const witness = (user: Seen, neighbour: Seen) => {
    for (const emote of user.emotes) {
      if (!neighbour.emotes.includes(emote)) byEmote.get(emote)!.add(neighbour.score, NEIGHBOUR_WEIGHT);
    }
  };

  for await (const { ts, username, text, emotes } of lines) {
    const words = normaliseText(text).split(' ');
    const names = [...new Set(words)].filter(
      (word) => !BUILT_IN.has(word) && (emotes.includes(word) || EMOTE_LIKE.test(word)),
    );
    const seen = { ts, score: scoreSentiment(text), emotes: names.slice(0, MAX_IN_MESSAGE) };
    for (const emote of seen.emotes) {
      const evidence = byEmote.get(emote) ?? new Evidence();
      byEmote.set(emote, evidence);
      evidence.uses++;
      const rest = words.filter((word) => word !== emote).join(' ');
      if (rest) evidence.add(scoreSentiment(rest), 1);
    }
    for (const earlier of recent.filter((other) => ts - other.ts <= NEIGHBOUR_TIME)) {
      witness(seen, earlier);
      witness(earlier, seen);
    }
    if (recent.push(seen) > NEIGHBOURS) recent.shift();
    for (const emote of emotes) listed.add(emote);
    chatters.add(username);
    channel.uses++;
    channel.add(seen.score, 1);
  }

  const learnt = [...byEmote]
    .filter(
      ([emote, { uses }]) => uses >= MIN_USES && (listed.has(emote) || !chatters.has(emote.toLowerCase())),
    )
    .map(([emote, evidence]) => ({ emote, score: scoreOf(emote, evidence, channel), uses: evidence.uses }));
  return { messages: channel.uses, emotes: learnt.sort((a, b) => b.uses - a.uses) };
}

/** The channel's rarer kind of sentiment counts for more, or a cheerful channel's emotes would all be cheerful. */
function scoreOf(emote: string, evidence: Evidence, channel: Evidence): number {
  const tilt = Math.sqrt((channel.positive + MIN_USES) / (channel.negative + MIN_USES));
  const positive = evidence.positive / tilt;
  const negative = evidence.negative * tilt;
  // With little evidence, the score stays near the prior that the name's family gives it.
  const undecided = evidence.neutral * NEUTRAL_WEIGHT + NAME_WEIGHT;
  const score = (positive - negative + scoreSentiment(emote) * undecided) / (positive + negative + undecided);
  return Math.round(100 * score) / 100 + 0;
}
