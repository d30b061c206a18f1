import { storeOf, type StepContext } from '../../beam/host.js';
import type { Preserving } from '../../beam/sdk.js';
import { defineStep } from '../../beam/step.js';
import { ChatbeamError } from '../../model/errors.js';
import { copyMessage, type Message } from '../../model/message.js';
import { resolveOptions } from '../../model/options.js';
import { isSameList } from '../text/lists.js';
import { builtinEmotes } from './builtin.js';
import {
  createEmoteCatalogue,
  pack,
  unpack,
  type EmoteCatalogue,
  type PackedCatalogue,
} from './catalogue.js';
import { channelSets, findEmotes } from './find.js';
import { GivenSets } from './given-sets.js';
import type { Lookups } from './lookups.js';
import { EMOTE_OPTIONS, type EmoteOptions } from './options.js';
import { ProviderSets } from './sets.js';
import { readStoredSets } from './stored-sets.js';

export { createEmoteCatalogue, findEmotes, type EmoteOptions };

type StepOptions = Pick<EmoteOptions, 'builtin' | 'providers' | 'refreshInterval'> & {
  given: PackedCatalogue;
};

interface Known {
  catalogue: EmoteCatalogue;
  sets: ProviderSets;
  /** Set where there are given emotes, and a store to record them in. */
  given?: GivenSets;
  builtin?: boolean;
  context: StepContext;
}

const step = defineStep<Message, Message, StepOptions, Known>({
  name: 'chatbeam.emotes',
  setup: load,
  process: withEmotes,
  teardown: warnOfUnused,
});

/** This step is batched, so that the lookups for all of a batch's new channels run at once. */
const fetchingStep = defineStep<Message, Message, StepOptions, Known & { lookups: Lookups }>({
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
  teardown(state) {
    warnOfUnused(state);
    return state.lookups.close();
  },
});

/**
 * Fills `emotes`: Twitch's from the message's ranges, and others by whole word. Files are read now, and the
 * providers' catalogues while the pipeline runs.
 */
export function emotes(options: EmoteOptions = {}): Preserving<Message> {
  const { providers = [], refreshInterval, builtin } = checked(options);
  const names = { given: pack(createEmoteCatalogue(options)), builtin };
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

async function load({ given, providers = [], builtin }: StepOptions, context: StepContext): Promise<Known> {
  const [catalogue, store, stored] = [unpack(given), storeOf(context), await readStoredSets(context)];
  const isAnyGiven = given.some(({ names }) => names.length > 0);
  return {
    catalogue,
    sets: new ProviderSets(providers, stored, store),
    given: store && isAnyGiven ? new GivenSets(catalogue, store, stored) : undefined,
    builtin,
    context,
  };
}

function warnOfUnused({ given, context }: Known): void {
  const doubt = given?.doubt();
  if (doubt) context.warn(doubt);
}

function isGivenFor(message: Message, catalogue: EmoteCatalogue): boolean {
  return (
    catalogue.global.size > 0 || (catalogue.channels.size > 0 && channelSets(message, catalogue).length > 0)
  );
}

/** For messages that name no platform, as a table's often do. They get these only on request. */
let allBuiltin: ReadonlySet<string> | undefined;

function withEmotes(message: Message, { catalogue, sets, given, builtin }: Known): Message {
  given?.note(message);
  const names =
    builtin && !message.platform
      ? (allBuiltin ??= new Set(builtinEmotes()))
      : sets.namesFor(message, builtin ?? !isGivenFor(message, catalogue));
  const found = findEmotes(message, catalogue, names);
  if (isSameList(message.emotes, found)) return message;
  const copy = copyMessage(message);
  copy.emotes = found;
  return copy;
}
