import { pairOf } from './hashing.js';
import { Role } from './lexicon.js';
import { Tokeniser } from './tokeniser.js';

const Sum = { POSITIVE: 1, NEGATIVE: 2, NEGATED_POSITIVE: 3, NEGATED_NEGATIVE: 4 } as const;
const NEGATION_REACH = 4;
const NEGATED = 0x5bd1e995;
const EMPHASIS = 1.25;
/** The size of an ordinary value in the lexicon of words. */
const USUAL_VALUE = 3;
/** Emotes set the tone of the words beside them, which then count for this much. */
const BESIDE_EMOTES = 0.35;
const BANG = 33;

/** The features of the format `chatbeam-linear-1`. Users' saved models need them exactly as they are. */
export class FirstReader extends Tokeniser {
  private words = 0;
  private exclaims = false;
  /** The last word of the clause so far, and where its own features start. */
  private previous = 0;
  private previousStart = 0;
  private previousWasNegated = false;
  private negatedFor = 0;
  private intensified = false;

  override read(text: string): void {
    this.words = 0;
    this.exclaims = false;
    super.read(text);
    const brevity = Math.sqrt(Math.sqrt(8 / (this.words + 4)));
    this.scale = brevity * (this.exclaims ? EMPHASIS : 1) * (this.emotes > 0 ? BESIDE_EMOTES : 1);
  }

  protected addWord(hash: number, entry: number, isStressed: boolean): void {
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

  protected addStop(code: number): void {
    this.exclaims ||= code === BANG;
    this.endClause();
  }

  protected endClause(): void {
    this.previous = this.negatedFor = 0;
    this.intensified = false;
  }

  protected isLaughter(): boolean {
    return false;
  }
}
