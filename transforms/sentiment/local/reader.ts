import { Kind, kindAt, traitsOf } from './characters.js';
import { findFamily, findUntidyEmote } from './find-emote.js';
import { mix, pairOf, Seed } from './hashing.js';
import { Role, type Lexicon } from './lexicon.js';

/** The features that sum the lexicon's values. No hash is likely to be one of them. */
export const Sum = { POSITIVE: 1, NEGATIVE: 2, NEGATED_POSITIVE: 3, NEGATED_NEGATIVE: 4 } as const;
export const SUM_FEATURES: readonly number[] = Object.values(Sum);

/** Reading stops after about a thousand words. */
export const MAX_FEATURES = 2048;
const NEGATION_REACH = 4;
const NEGATED = 0x5bd1e995;
const EMPHASIS = 1.25;
/** The size of an ordinary value in the lexicon of words. */
const USUAL_VALUE = 3;
/** Emotes set the tone of the words beside them, which then count for this much. */
const BESIDE_EMOTES = 0.35;

const [BANG, HASH, AT, SLASH, COLON] = [...'!#@/:'].map((character) => character.charCodeAt(0));
const HAS_INNER_CAPITAL = 1;
const HAS_SMALL = 2;
const IS_UNTIDY = 4;

/** Turns a text into features, with no allocation. Each `read` replaces the last one's results. */
export class Reader {
  length = 0;
  readonly features = new Int32Array(MAX_FEATURES + 4);
  readonly amounts = new Float64Array(MAX_FEATURES + 4);
  /** What the amounts are to be multiplied by. */
  scale = 1;
  /** What its emotes and emoji say together, from -1 to 1. */
  emoteScore = 0;

  private emoteSum = 0;
  private emotes = 0;
  private words = 0;
  private exclaims = false;
  /** The last word of the clause so far, and where its own features start. */
  private previous = 0;
  private previousStart = 0;
  private previousWasNegated = false;
  private negatedFor = 0;
  private intensified = false;

  constructor(private readonly lexicon: Lexicon) {}

  read(text: string): void {
    this.length = this.emoteSum = this.emotes = this.words = 0;
    this.exclaims = false;
    this.endClause();
    for (let at = 0; at < text.length && this.length < MAX_FEATURES;) at = this.readChunk(text, at) + 1;

    const { emotes, words } = this;
    // Several emotes that agree strengthen the score, with diminishing returns.
    const mean = emotes === 0 ? 0 : this.emoteSum / emotes;
    this.emoteScore = emotes < 2 ? mean : mean * (1 + (1 - Math.abs(mean)) * (1 - 1 / emotes));
    const brevity = Math.sqrt(Math.sqrt(8 / (words + 4)));
    this.scale = brevity * (this.exclaims ? EMPHASIS : 1) * (emotes > 0 ? BESIDE_EMOTES : 1);
  }

  /** Reads up to the next space, and returns where that is. */
  private readChunk(text: string, start: number): number {
    let hash = Seed.EMOTE;
    let shape = 0;
    let end = start;
    for (; end < text.length; end++) {
      const code = text.charCodeAt(end);
      const kind = traitsOf(code) & 15;
      if (kind === Kind.SMALL) shape |= HAS_SMALL;
      else if (kind === Kind.SPACE) break;
      else if (kind === Kind.CAPITAL) shape |= end > start ? HAS_INNER_CAPITAL : 0;
      else if (kind <= Kind.STOP) shape |= IS_UNTIDY;
      hash = mix(hash, code);
    }
    if (end === start || text.charCodeAt(start) === AT) return end;

    const index = this.lexicon.emoteIndex;
    let emote = index.find(hash);
    if (emote < 0 && shape & IS_UNTIDY) {
      if (isLinkOrCommand(text, start, end)) return end;
      emote = findUntidyEmote(index, text, start, end);
    }
    if (emote < 0 && shape & HAS_INNER_CAPITAL && shape & HAS_SMALL)
      emote = findFamily(index, text, start, end);
    if (emote >= 0) this.addEmote(hash, emote);
    else this.readProse(text, start, end);
    return end;
  }

  private readProse(text: string, start: number, end: number): void {
    const isHashtag = text.charCodeAt(start) === HASH;
    for (let at = start; at < end && this.length < MAX_FEATURES;) {
      const code = text.codePointAt(at)!;
      const kind = traitsOf(code) & 15;
      if (kind >= Kind.DIGIT) {
        at = this.readWord(text, at, end, isHashtag);
        continue;
      }
      at += code > 0xffff ? 2 : 1;
      if (kind === Kind.STOP) {
        this.exclaims ||= code === BANG;
        this.endClause();
      } else if (kind === Kind.SYMBOL) {
        const hash = mix(Seed.EMOTE, code);
        const emoji = this.lexicon.emoteIndex.find(hash);
        if (emoji >= 0) this.addEmote(hash, emoji);
        else this.addWord(hash, -1, false);
      }
    }
  }

  /** Reads one word, and returns where it ends. Capitals separate the words of a hashtag. */
  private readWord(text: string, start: number, end: number, isHashtag: boolean): number {
    // A drawn-out letter is hashed twice in `hash` ("goood"), and once in `single` ("loooove").
    let hash = Seed.WORD;
    let single = Seed.WORD;
    let last = 0;
    let repeats = 0;
    let capitals = 0;
    let isDrawnOut = false;
    let at = start;
    for (; at < end; at++) {
      const code = text.codePointAt(at)!;
      const traits = traitsOf(code);
      const kind = traits & 15;
      if (kind === Kind.CAPITAL) {
        if (isHashtag && at > start && kindAt(text, at - 1) === Kind.SMALL) break;
        capitals++;
      } else if (kind < Kind.DIGIT && kind !== Kind.INVISIBLE) {
        if (kind !== Kind.APOSTROPHE || at + 1 >= end || kindAt(text, at + 1) < Kind.SMALL) break;
      }
      if (code > 0xffff) at++;
      if (kind === Kind.INVISIBLE) continue;
      const letter = traits >> 4;
      repeats = letter === last ? repeats + 1 : 0;
      if (repeats === 0) single = mix(single, (last = letter));
      if (repeats < 2) hash = mix(hash, letter);
      else isDrawnOut = true;
    }
    const { index } = this.lexicon;
    let entry = index.find(hash);
    if (entry < 0 && (isDrawnOut || repeats > 0)) {
      entry = index.find(single);
      if (isDrawnOut || entry >= 0) hash = single;
    }
    this.addWord(hash, entry, isDrawnOut || (capitals > 1 && capitals === at - start));
    return at;
  }

  private addWord(hash: number, entry: number, isStressed: boolean): void {
    const { index, values, roles } = this.lexicon;
    const role = entry < 0 ? Role.PLAIN : roles[entry];
    if (role === Role.CLAUSE_STARTER) this.endClause();
    const amount = (isStressed ? EMPHASIS : 1) * (this.intensified ? EMPHASIS : 1);
    const isNegated = this.negatedFor > 0;
    let idiom = -1;
    if (this.previous !== 0) {
      const pair = pairOf(this.previous, hash);
      idiom = index.find(pair);
      // A pair that the lexicon knows, such as "not bad", stands in place of its two words.
      if (idiom >= 0) this.length = this.previousStart;
      this.add(this.previousWasNegated ? pair ^ NEGATED : pair, 1);
      if (idiom >= 0) this.addValue(values[idiom] * amount, this.previousWasNegated);
    }
    this.previousStart = this.length;
    if (idiom < 0) {
      this.add(isNegated ? hash ^ NEGATED : hash, amount);
      if (entry >= 0) this.addValue(values[entry] * amount, isNegated);
    }

    this.words++;
    this.previous = hash;
    this.previousWasNegated = isNegated;
    this.intensified = role === Role.INTENSIFIER;
    if (role === Role.NEGATOR) this.negatedFor = NEGATION_REACH;
    else if (idiom >= 0) this.negatedFor = 0;
    else if (isNegated && !this.intensified) this.negatedFor--;
  }

  private addValue(value: number, isNegated: boolean): void {
    if (value > 0) this.add(isNegated ? Sum.NEGATED_POSITIVE : Sum.POSITIVE, value / USUAL_VALUE);
    if (value < 0) this.add(isNegated ? Sum.NEGATED_NEGATIVE : Sum.NEGATIVE, -value / USUAL_VALUE);
  }

  private addEmote(hash: number, entry: number): void {
    const { emoteScores, isUsersEmote } = this.lexicon;
    // A model may learn that our score for an emote is off, but the user's own score stands.
    if (!isUsersEmote[entry]) this.add(hash, 1);
    this.emoteSum += emoteScores[entry];
    if (emoteScores[entry] !== 0) this.emotes++;
    this.endClause();
  }

  private add(feature: number, amount: number): void {
    this.features[this.length] = feature;
    this.amounts[this.length++] = amount;
  }

  private endClause(): void {
    this.previous = this.negatedFor = 0;
    this.intensified = false;
  }
}

/** Whether a chunk is a link, or a message's opening `!command` to a bot. */
function isLinkOrCommand(text: string, start: number, end: number): boolean {
  if (start === 0 && text.charCodeAt(0) === BANG) return end > 1 && kindAt(text, 1) >= Kind.DIGIT;
  for (let at = start + 1; at < end - 1; at++) {
    if (text.charCodeAt(at) === SLASH && text.charCodeAt(at - 1) === COLON) return true;
  }
  return text.startsWith('www.', start);
}
