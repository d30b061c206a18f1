import { describeError } from '../../model/errors.js';
import { parsePhrases } from '../phrase-filter.js';
import type { Source, SourceContext } from '../source.js';
import { XApi, XError, type ApiOptions } from './api.js';
import { POST_PRICE, USER_PRICE } from './billing.js';
import { readCredentials } from './credentials.js';
import { NAME, XReader, type ReaderOptions } from './reader.js';
import { Rules, ruleValues } from './rules.js';

export type XTuning = ApiOptions & ReaderOptions;

/** How long removing our rules may hold up the end of a run, in milliseconds. */
const CLOSE_TIMEOUT = 5000;

/** Opens `x:`, or `x:OPERATORS` to narrow every phrase. It checks the credentials, and changes nothing yet. */
export async function openX(url: string, context: SourceContext, tuning: XTuning = {}): Promise<Source> {
  const { phrases, credsFile, maxPosts, xExpansions } = context.options ?? {};
  const values = ruleValues(parsePhrases(phrases), url.replace(/^x:/, '').trim());
  const api = new XApi(readCredentials(credsFile), tuning);
  const rules = new Rules(api, values);
  const reader = new XReader(api, rules, context, tuning);

  const others = await rules.countOthers().catch((error: unknown) => {
    // An outage does not fail the start: the reader retries once reading has begun.
    if (error instanceof XError) return 0;
    throw error;
  });
  if (maxPosts === undefined) {
    const extras = `. Each referenced post may cost that too, and each author $${USER_PRICE} (see --x-expansions)`;
    context.warn(
      `X bills each post that it sends at $${POST_PRICE}${xExpansions === 'none' ? '' : extras}. ` +
        'This run has no cap: set one with --max-posts.',
    );
  }
  if (others > 0) {
    context.warn(
      `This X app has ${others} other ${others === 1 ? 'rule' : 'rules'}. Posts that match only those are ` +
        'not kept, but are billed and count towards --max-posts.',
    );
  }

  return {
    name: NAME,
    bounded: false,
    read: (signal) => reader.buffer.read(signal, (reading) => reader.run(reading)),
    async close() {
      reader.stop();
      await rules.uninstall(AbortSignal.timeout(CLOSE_TIMEOUT)).catch((error: unknown) => {
        context.warn(
          `This run's rules stay on X until the next run, as removing them failed: ${describeError(error)}`,
        );
      });
    },
  };
}
