import { pairOf } from './hashing.js';
import { LONGEST_PHRASE, Role } from './lexicon.js';
import { Tokeniser } from './tokeniser.js';

/** The features that stand for no one word. No hash is likely to be one of them. */
export const Sum = {
  // Each word adds its value in the lexicon to one of these.
  POSITIVE: 1,
  NEGATIVE: 2,
  NEGATED_POSITIVE: 3,
  NEGATED_NEGATIVE: 4,
  // The same four again, for as far as the text is short.
  SHORT_POSITIVE: 5,
  SHORT_NEGATIVE: 6,
  SHORT_NEGATED_POSITIVE: 7,
  SHORT_NEGATED_NEGATIVE: 8,
  MOST_POSITIVE: 9,
  MOST_NEGATIVE: 10,
  /** How far praise and blame are both there, as in sarcasm and polite complaints. */
  MIXED: 11,
  LONG: 12,
  GAME_WORDS: 13,
  EXCLAMATION: 14,
  QUESTION: 15,
} as const;
export const SUM_FEATURES: readonly number[] = Object.values(Sum);

const NEGATION_REACH = 4;
const NEGATED = 0x5bd1e995;
const EMPHASIS = 1.25;
const EXCLAIMED = 1.1;
/** The size of an ordinary value in the lexicon of words. */
const USUAL_VALUE = 3;
/** What words count for before "but", and in a question. */
const BEFORE_CONTRAST = 0.4;
const IN_QUESTION = 0.2;
/** A capital in mid-sentence mostly marks a name or a title, such as "Grateful Dead". */
const IN_NAME = 0.6;
/** Thanks count for this much when something bad follows within a few words: "thanks for the delay". */
const IRONIC_THANKS = 0.1;
const THANKS_REACH = 3;
const PAIR_AMOUNT = 0.6;
/** A text is short up to the first number of words, and long from the second. */
const [SHORT, LONG] = [4, 16];
/** What is learnt of words carries over to a short text less well than the lexicon does, and counts for this much. */
const LEARNT_IN_SHORT = 0.7;
/** Emotes set the tone of a short text. The stronger they are, the less its words count, down to this. */
const BESIDE_EMOTES = 0.35;
/** What the words and the emotes of a long text count for, where it has both. */
const PROSE_BESIDE_EMOTES = 0.85;
const EMOTES_AMID_PROSE = 0.65;

const [BANG, QUESTION_MARK, COMMA, LETTER_H] = [...'!?,h'].map((character) => character.charCodeAt(0));
const LOWER_CASE = 32;
const LAUGHTER = /[ab]?(?:h+[ae]+){2,}h*/iy;

/** Turns a text into the features of today's format. */
export class Reader extends Tokeniser {
  private words = 0;
  private exclaims = false;
  private asks = false;
  /** Where the sentence's features start, and the role of its first word, or -1 before that. */
  private sentenceStart = 0;
  private opening = -1;
  private negatedFor = 0;
  private intensified = false;
  /** Where the features of the last thanks start, and for how many more words they may prove ironic. */
  private thanksStart = 0;
  private thankedFor = 0;
  /** For the clause's last words, latest first: the hash from there on, where its features start, and its negation. */
  private recent = 0;
  private readonly phrases = new Int32Array(LONGEST_PHRASE);
  private readonly starts = new Int32Array(LONGEST_PHRASE);
  private readonly negations = new Uint8Array(LONGEST_PHRASE);
  private readonly totals = new Float64Array(Sum.NEGATED_NEGATIVE + 1);

  override read(text: string): void {
    this.words = this.sentenceStart = 0;
    this.opening = -1;
    this.exclaims = this.asks = false;
    super.read(text);
    if (this.opening === Role.QUESTION_OPENER) this.addStop(QUESTION_MARK);

    const long = Math.max(0, Math.min(1, (this.words - SHORT) / (LONG - SHORT)));
    this.addTotals(long);
    const brevity = (8 / (this.words + 4)) ** 0.25;
    const inShortText = Math.max(BESIDE_EMOTES, 1 - Math.abs(this.emoteScore));
    const besideEmotes = this.emotes > 0 ? between(inShortText, PROSE_BESIDE_EMOTES, long) : 1;
    this.scale = brevity * (this.exclaims ? EXCLAIMED : 1) * besideEmotes;
    this.emoteScore *= between(1, EMOTES_AMID_PROSE, long);
  }

  private addTotals(long: number): void {
    const { features, amounts, length } = this;
    const totals = this.totals.fill(0);
    const trust = between(LEARNT_IN_SHORT, 1, long);
    let mostPositive = 0;
    let mostNegative = 0;
    for (let at = 0; at < length; at++) {
      const feature = features[at];
      if (feature < Sum.POSITIVE || feature > Sum.NEGATED_NEGATIVE) {
        if (long < 1) amounts[at] *= this.isPlainInChat(feature) ? long : trust;
        continue;
      }
      totals[feature] += amounts[at];
      if (feature === Sum.POSITIVE) mostPositive = Math.max(mostPositive, amounts[at]);
      if (feature === Sum.NEGATIVE) mostNegative = Math.max(mostNegative, amounts[at]);
    }
    for (let sum = 0; sum < Sum.NEGATED_NEGATIVE; sum++) {
      const total = totals[Sum.POSITIVE + sum];
      if (total > 0 && long < 1) this.add(Sum.SHORT_POSITIVE + sum, Math.min(total, 1.5) * (1 - long));
    }
    if (mostPositive > 0) this.add(Sum.MOST_POSITIVE, mostPositive);
    if (mostNegative > 0) this.add(Sum.MOST_NEGATIVE, mostNegative);
    if (mostPositive > 0 && mostNegative > 0) this.add(Sum.MIXED, Math.min(mostPositive, mostNegative));
    if (long > 0) this.add(Sum.LONG, long);
    if (this.exclaims && long > 0) this.add(Sum.EXCLAMATION, long);
    if (this.asks && long > 0) this.add(Sum.QUESTION, long);
  }

  /** Words that the lexicon values at 0, such as "yes" and "play", have a leaning in prose alone. */
  private isPlainInChat(feature: number): boolean {
    const entry = this.lexicon.index.find(feature);
    return entry < 0 ? feature === Sum.GAME_WORDS : this.lexicon.values[entry] === 0;
  }

  protected addWord(hash: number, entry: number, isStressed: boolean, isCapitalised = false): void {
    const { index, values, roles } = this.lexicon;
    const { phrases, starts, negations } = this;
    const role = entry < 0 ? Role.PLAIN : roles[entry];
    const isName = isCapitalised && this.opening >= 0;
    const amount = (isName ? IN_NAME : 1) * (isStressed ? EMPHASIS : 1) * (this.intensified ? EMPHASIS : 1);
    if (this.opening < 0) this.opening = role;
    this.words++;

    // The longest phrase that the lexicon knows, such as "without a doubt", stands in place of its words.
    let first = 0;
    this.recent = Math.min(this.recent + 1, LONGEST_PHRASE);
    for (let back = this.recent - 1; back > 0; back--) {
      phrases[back] = pairOf(phrases[back - 1], hash);
      starts[back] = starts[back - 1];
      negations[back] = negations[back - 1];
      const phrase = first === 0 ? index.find(phrases[back]) : -1;
      if (phrase < 0) continue;
      first = back;
      entry = phrase;
    }
    phrases[0] = hash;
    starts[0] = this.length;
    negations[0] = +(this.negatedFor > 0);
    const negation = negations[first] * NEGATED;

    this.followThanks(role, entry >= 0 && values[entry] < 0 && !negation);
    if (first > 0) {
      starts.fill((this.length = starts[first]), 0, first);
      this.add(phrases[first] ^ negation, amount);
      this.negatedFor = 0;
      // "Who cares" and "what the hell" ask nothing.
      if (starts[0] === this.sentenceStart) this.opening = Role.PLAIN;
    } else if (role === Role.GAME_WORD) {
      if (!negation) this.add(Sum.GAME_WORDS, amount);
    } else {
      if (role === Role.CONTRAST) this.weaken(0, BEFORE_CONTRAST);
      else if (this.recent > 1) this.add(phrases[1] ^ (negations[1] * NEGATED), PAIR_AMOUNT);
      this.add(hash ^ negation, amount);
    }
    if (entry >= 0) this.addValue(values[entry] * amount, negation !== 0);

    this.intensified = role === Role.INTENSIFIER;
    if (first > 0) return;
    if (role === Role.NEGATOR) this.negatedFor = NEGATION_REACH;
    else if (role === Role.CLAUSE_STARTER || role === Role.CONTRAST) this.endClause();
    else if (negation && !this.intensified) this.negatedFor--;
  }

  private followThanks(role: number, isBad: boolean): void {
    if (role === Role.THANKS) {
      this.thanksStart = this.length;
      this.thankedFor = THANKS_REACH;
    } else if (this.thankedFor-- > 0 && isBad) {
      this.weaken(this.thanksStart, IRONIC_THANKS);
      this.thankedFor = 0;
    }
  }

  private addValue(value: number, isNegated: boolean): void {
    if (value > 0) this.add(isNegated ? Sum.NEGATED_POSITIVE : Sum.POSITIVE, value / USUAL_VALUE);
    if (value < 0) this.add(isNegated ? Sum.NEGATED_NEGATIVE : Sum.NEGATIVE, -value / USUAL_VALUE);
  }

  protected addStop(code: number): void {
    this.endClause();
    if (code === COMMA) return;
    this.exclaims ||= code === BANG;
    if (code === QUESTION_MARK) {
      this.asks = true;
      if (this.opening === Role.ASKER || this.opening === Role.QUESTION_OPENER)
        this.weaken(this.sentenceStart, IN_QUESTION);
    }
    this.sentenceStart = this.length;
    this.opening = -1;
  }

  private weaken(from: number, share: number): void {
    for (let at = from; at < this.length; at++) this.amounts[at] *= share;
  }

  protected endClause(): void {
    this.recent = this.negatedFor = this.thankedFor = 0;
    this.intensified = false;
  }

  protected isLaughter(text: string, start: number, end: number): boolean {
    // This spares most words the pattern.
    const isH = (at: number) => (text.charCodeAt(at) | LOWER_CASE) === LETTER_H;
    if (end - start < 5 || !(isH(start) || isH(start + 1))) return false;
    LAUGHTER.lastIndex = start;
    return LAUGHTER.test(text) && LAUGHTER.lastIndex === end;
  }
}

function between(from: number, to: number, share: number): number {
  return from + (to - from) * share;
}
