import type { SentimentLabel } from '../../model/message.js';
import type { Origin } from './origins.js';

/** A moment when chat erupted. Times are ISO 8601 in UTC. */
export interface Highlight {
  /** 1 for the strongest, by how many more people spoke than usual, and how steep the rise was. */
  rank: number;
  /** What the most people said. Null when no two said the same. */
  title: string | null;
  channel: string | null;
  start: string;
  end: string;
  /** Whole seconds from `streamStart` to `start`. */
  offset: number;
  streamStart: string;
  /** What `streamStart` was taken from. */
  offsetFrom: Origin['kind'];
  videoId: string | null;
  link: string | null;
  /** Different people, and their messages, from `start` to `end`. */
  users: number;
  messages: number;
  /** Different people in ten seconds: at its height, and usually. */
  peak: number;
  baseline: number;
  /** How far it stands above the baseline, in standard deviations. */
  score: number;
  /** Up to three, by how many people used them. */
  emotes: { emote: string; users: number }[];
  /** From -1 to 1. It and `mood` are null when the messages were not scored. */
  sentiment: number | null;
  mood: SentimentLabel | null;
}
