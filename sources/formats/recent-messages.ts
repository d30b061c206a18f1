import type { JsonContainer } from './format.js';

/** A response of the recent-messages service: raw IRC lines in a list. */
export const recentMessages: JsonContainer = {
  matches: (value) => Array.isArray(value.messages) && value.text === undefined,
  split: (value) => value.messages as unknown[],
};
