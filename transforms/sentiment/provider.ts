import type { SentimentLabel } from '../../model/message.js';

/** A text to score. */
export interface Passage {
  text: string;
  /** A lower-case language tag, or null when it is not known. */
  lang: string | null;
}

/** Why a text has no score, in a few fixed words. The summary counts by them. */
export type UnscoredReason =
  | 'no text'
  | 'too long'
  | 'unsupported language'
  | 'refused'
  | 'spending cap'
  | 'daily quota'
  | 'service error'
  | 'stopped';

/** A score from -1 to 1, or the reason that there is none. */
export type Verdict = number | UnscoredReason;

/** Something that scores texts. */
export interface SentimentProvider {
  /** Stored beside each score, as `sentiment_model`. */
  readonly model: string;
  /** Scores at least this far from zero are labelled positive or negative. */
  readonly threshold: number;
  /** One verdict for each passage, in order. It throws only a `ChatbeamError`, which stops the run. */
  score(passages: readonly Passage[]): Verdict[] | Promise<Verdict[]>;
  close?(): Promise<void>;
}

/** Whether a text holds anything but white space and invisible characters. */
export function hasText(text: unknown): text is string {
  if (typeof text !== 'string') return false;
  const first = text.charCodeAt(0);
  return (first > 32 && first < 127) || /[^\s\p{Cc}\p{Default_Ignorable_Code_Point}]/u.test(text);
}

/** A score as it is stored: to four decimals, and never negative zero. */
export function roundScore(score: number): number {
  return Math.round(Math.max(-1, Math.min(1, score)) * 10_000) / 10_000 + 0;
}

export function labelOf(score: number, threshold: number): SentimentLabel {
  return score >= threshold ? 'positive' : score <= -threshold ? 'negative' : 'neutral';
}
