// Saved models of every format depend on how a text is split here, so change a subclass instead.
import { Kind, kindAt, traitsOf } from './characters.js';
import { findFamily, findUntidyEmote } from './find-emote.js';
import { hashOf, mix, Seed } from './hashing.js';
import type { Lexicon } from './lexicon.js';

/** Reading stops after about a thousand words. */
const MAX_FEATURES = 2048;
/** Room for the last word's features, and those of the whole text. */
const SPARE_FEATURES = 32;
const LAUGHTER = hashOf(Seed.WORD, 'haha');

const [BANG, HASH, AT, SLASH, COLON] = [...'!#@/:'].map((character) => character.charCodeAt(0));
const HAS_INNER_CAPITAL = 1;
const HAS_SMALL = 2;
const IS_UNTIDY = 4;

/**
 * Splits a text into words, emotes and stops, which a subclass turns into features, with no allocation. Each
 * `read` replaces the last one's results.
 */
export abstract class Tokeniser {
  length = 0;
  readonly features = new Int32Array(MAX_FEATURES + SPARE_FEATURES);
  readonly amounts = new Float64Array(MAX_FEATURES + SPARE_FEATURES);
  /** What the amounts are to be multiplied by. */
  scale = 1;
  /** What its emotes and emoji say together, from -1 to 1. */
  emoteScore = 0;

  /** Those with a score other than 0. */
  protected emotes = 0;
  private emoteSum = 0;

  constructor(protected readonly lexicon: Lexicon) {}

  /** `entry` is the word's number in the lexicon, or -1. */
  protected abstract addWord(hash: number, entry: number, isStressed: boolean, isCapitalised?: boolean): void;
  protected abstract addStop(code: number): void;
  protected abstract endClause(): void;
  protected abstract isLaughter(text: string, start: number, end: number): boolean;

  read(text: string): void {
    this.length = this.emoteSum = this.emotes = 0;
    this.endClause();
    for (let at = 0; at < text.length && this.length < MAX_FEATURES;) at = this.readChunk(text, at) + 1;

    const { emotes } = this;
    // Several emotes that agree strengthen the score, with diminishing returns.
    const mean = emotes === 0 ? 0 : this.emoteSum / emotes;
    this.emoteScore = emotes < 2 ? mean : mean * (1 + (1 - Math.abs(mean)) * (1 - 1 / emotes));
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
        this.addStop(code);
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
    if (entry < 0 && this.isLaughter(text, start, at)) entry = index.find((hash = LAUGHTER));
    const isCapitalised = capitals === 1 && at - start > 1 && !isHashtag;
    this.addWord(hash, entry, isDrawnOut || (capitals > 1 && capitals === at - start), isCapitalised);
    return at;
  }

  private addEmote(hash: number, entry: number): void {
    const { emoteScores, isUsersEmote } = this.lexicon;
    // A model may learn that our score for an emote is off, but the user's own score stands.
    if (!isUsersEmote[entry]) this.add(hash, 1);
    this.emoteSum += emoteScores[entry];
    if (emoteScores[entry] !== 0) this.emotes++;
    this.endClause();
  }

  protected add(feature: number, amount: number): void {
    this.features[this.length] = feature;
    this.amounts[this.length++] = amount;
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
