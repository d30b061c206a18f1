import { ChatbeamError } from '../../model/errors.js';
import { PROVIDER_NAMES, type SentimentOptions } from './provider.js';

/** Options that a worker can use without the user's files. */
export type PreparedSentiment = SentimentOptions;

/** Checks options and reads their files. Call it when the graph is built, and give a step the result. */
export function prepareSentiment(options: PreparedSentiment = {}): PreparedSentiment {
  const { provider = 'local', batching = true, maxUnits, requestsPerMinute } = options;
  if (!PROVIDER_NAMES.includes(provider)) {
    throw new ChatbeamError(
      `There is no sentiment provider "${provider}". Use local, google or transformer.`,
    );
  }
  if (typeof batching !== 'boolean') {
    throw new ChatbeamError(`Sentiment batching is ${JSON.stringify(batching)}. Use true or false.`);
  }
  checkCount('spending cap', maxUnits, 0);
  checkCount('rate', requestsPerMinute, 1);
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return { ...Object.fromEntries(given), provider, batching };
}

function checkCount(what: string, value: number | undefined, least: number): void {
  if (value === undefined || (Number.isInteger(value) && value >= least)) return;
  throw new ChatbeamError(`The sentiment ${what} is ${value}. Use a whole number, ${least} or more.`);
}
