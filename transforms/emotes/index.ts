import type { StepContext } from '../../beam/host.js';
import type { Preserving } from '../../beam/sdk.js';
import { defineStep } from '../../beam/step.js';
import { ChatbeamError } from '../../model/errors.js';
import { copyMessage, type Message } from '../../model/message.js';
import { resolveOptions } from '../../model/options.js';
import { isSameList } from '../text/lists.js';
import { createEmoteCatalogue, toOptions, type EmoteCatalogue } from './catalogue.js';
import { findEmotes } from './find.js';
import type { Lookups } from './lookups.js';
import { EMOTE_OPTIONS, type EmoteOptions } from './options.js';
import { ProviderSets } from './sets.js';

export { createEmoteCatalogue, findEmotes, type EmoteOptions };

interface Known {
  catalogue: EmoteCatalogue;
  sets: ProviderSets;
}

const step = defineStep<Message, Message, EmoteOptions, Known>({
  name: 'chatbeam.emotes',
  setup: load,
  process: withEmotes,
});

/** This step is batched, so that the lookups for all of a batch's new channels run at once. */
const fetchingStep = defineStep<Message, Message, EmoteOptions, Known & { lookups: Lookups }>({
  name: 'chatbeam.fetchEmotes',
  async setup(options, context) {
    const known = await load(options, context);
    const { Lookups, TIMING } = await import('./lookups.js');
    const { providers = [], refreshInterval = TIMING.refreshInterval } = options;
    return { ...known, lookups: new Lookups(known.sets, providers, context, { ...TIMING, refreshInterval }) };
  },
  async processBatch(messages, state) {
    await state.lookups.prepare(messages);
    return messages.map((message) => withEmotes(message, state));
  },
  teardown: ({ lookups }) => lookups.close(),
});

/**
 * Fills `emotes`: Twitch's from the message's ranges, and others by whole word. Files are read now, and the
 * providers' catalogues while the pipeline runs.
 */
export function emotes(options: EmoteOptions = {}): Preserving<Message> {
  const { providers = [], refreshInterval } = checked(options);
  const names = toOptions(createEmoteCatalogue(options));
  return providers.length > 0 ? fetchingStep({ ...names, providers, refreshInterval }) : step(names);
}

function checked(options: EmoteOptions): EmoteOptions {
  const { refreshInterval: interval } = resolveOptions('emotes', EMOTE_OPTIONS, options);
  // A timer takes no more than 24 days.
  if (interval === undefined || (Number.isFinite(interval) && interval >= 1 && interval < 2 ** 31))
    return options;
  throw new ChatbeamError(
    `The emotes' refreshInterval is ${interval}. Give milliseconds, from 1 up to 24 days.`,
  );
}

async function load(options: EmoteOptions, context: StepContext): Promise<Known> {
  return {
    catalogue: createEmoteCatalogue(options),
    sets: await ProviderSets.load(options.providers ?? [], context),
  };
}

function withEmotes(message: Message, { catalogue, sets }: Known): Message {
  const found = findEmotes(message, catalogue, sets.namesFor(message));
  if (isSameList(message.emotes, found)) return message;
  const copy = copyMessage(message);
  copy.emotes = found;
  return copy;
}
