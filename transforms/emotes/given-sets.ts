import type { StepStore } from '../../beam/host.js';
import { GIVEN_EMOTES } from '../../model/events.js';
import type { Message } from '../../model/message.js';
import { EMOTE_SETS, put } from '../../model/tables.js';
import type { EmoteCatalogue } from './catalogue.js';
import { channelSets } from './find.js';
import { hashOf, sortedByName, type StoredSet } from './stored-sets.js';

/**
 * Stores the emotes that a user gave as the sets of the channels that messages come from, so that unused ones
 * can be listed. These rows are only a record: a later run counts the emotes that it is given.
 */
export class GivenSets {
  private readonly seen = new Set<string | null>();
  private hasMatched = false;

  constructor(
    private readonly catalogue: EmoteCatalogue,
    private readonly store: StepStore,
    private readonly stored: readonly StoredSet[],
  ) {}

  note(message: Message): void {
    const { channel, sharedFrom } = message;
    if (!this.seen.has(null)) this.record(null, [this.catalogue.global]);
    if (this.hasMatched && (!channel || this.seen.has(channel))) return;
    const sets = channelSets(message, this.catalogue);
    if (sets.length === 0) return;
    this.hasMatched = true;
    if (channel && !sharedFrom && !this.seen.has(channel)) this.record(channel, sets);
  }

  /** A warning, if messages came and none was from a channel that has given emotes. */
  doubt(): string | undefined {
    const named = [...this.catalogue.channels].flatMap(([name, set]) => (set.size > 0 ? name : []));
    if (this.hasMatched || this.seen.size === 0 || named.length === 0) return undefined;
    return (
      `The given emotes for ${named.slice(0, 5).join(', ')} were not used, since no message is from there. ` +
      'Name their channel with --emotes CHANNEL=FILE, or give --channel for messages that have none.'
    );
  }

  private record(channel: string | null, sets: readonly ReadonlySet<string>[]): void {
    this.seen.add(channel);
    const { names, images } = sortedByName({
      names: sets.flatMap((set) => [...set]),
      images: sets.flatMap((set) => [...set].map((name) => this.catalogue.images?.get(set)?.get(name) ?? '')),
    });
    const last = this.stored.find((set) => set.provider === GIVEN_EMOTES && set.channel === channel);
    if (names.length === 0 || last?.hash === hashOf(names, images)) return;
    const ts = Math.max(Date.now(), (last?.ts ?? 0) + 1);
    this.store.apply(
      put(EMOTE_SETS, { ts, provider: GIVEN_EMOTES, channel, channelId: null, names, images }),
    );
  }
}
