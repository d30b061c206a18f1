import type { StepContext } from '../../beam/host.js';
import { openLocal } from './local/index.js';
import { prepareSentiment, type PreparedSentiment } from './prepare.js';
import type { SentimentProvider } from './provider.js';

type Opener = (options: PreparedSentiment, context: StepContext) => Promise<SentimentProvider>;

const OPENERS: Record<NonNullable<PreparedSentiment['provider']>, Opener> = {
  local: async ({ modelData, emoteScores }) => openLocal(modelData, emoteScores),
  google: async (options, context) => (await import('./google/index.js')).openGoogle(options, context),
  transformer: async (options, context) =>
    (await import('./transformer.js')).openTransformer(options, context),
};

interface Shared {
  opening: Promise<SentimentProvider>;
  users: number;
}

/** The steps of a run, or of one stage on a portable runner, have the same context. */
const byContext = new WeakMap<StepContext, Map<string, Shared>>();

/**
 * Opens a provider in a step's `setup`. Steps of one run that give the same options share it, with its
 * spending cap and rate. Each calls `close`, and the last one closes it.
 */
export async function openSentiment(
  options: PreparedSentiment,
  context: StepContext,
): Promise<SentimentProvider> {
  const prepared = prepareSentiment(options);
  const key = JSON.stringify(Object.entries(prepared).sort(([a], [b]) => (a < b ? -1 : 1)));
  const open = byContext.get(context) ?? new Map<string, Shared>();
  byContext.set(context, open);
  const shared = open.get(key) ?? { opening: OPENERS[prepared.provider!](prepared, context), users: 0 };
  open.set(key, shared);
  shared.users++;

  const provider = await shared.opening.catch((error: unknown) => {
    open.delete(key);
    throw error;
  });
  let isClosed = false;
  return {
    model: provider.model,
    threshold: provider.threshold,
    score: (passages) => provider.score(passages),
    async close() {
      if (isClosed) return;
      isClosed = true;
      if (--shared.users > 0) return;
      open.delete(key);
      await provider.close?.();
    },
  };
}
