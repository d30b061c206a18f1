import type { StepStore } from '../../beam/host.js';
import { GIVEN_EMOTES } from '../../model/events.js';
import type { Message } from '../../model/message.js';
import { EMOTE_SETS, put } from '../../model/tables.js';
import { builtinEmotes } from './builtin.js';
import type { EmoteList } from './responses.js';
import { hashOf, sortedByName, type StoredSet } from './stored-sets.js';

type KnownSet = Pick<StoredSet, 'names' | 'hash' | 'ts'>;

/** A room's sets by provider, and all the names that count in it, which are gathered when first needed. */
interface Room {
  sets: Map<string, KnownSet>;
  withRanges?: ReadonlySet<string>;
  withoutRanges?: ReadonlySet<string>;
  withBuiltin?: ReadonlySet<string>;
}

/** The providers' latest sets, which the store keeps between runs where there is one. */
export class ProviderSets {
  /** By login. */
  readonly roomIds = new Map<string, string>();
  private readonly global: Room = { sets: new Map() };
  private readonly rooms = new Map<string, Room>();

  /** Starts from the stored sets of `providers`, or of every provider if there are none. */
  constructor(
    providers: readonly string[],
    stored: readonly StoredSet[],
    private readonly store?: StepStore,
  ) {
    for (const set of stored) {
      const { provider, channel, roomId } = set;
      if (channel && roomId) this.roomIds.set(channel, roomId);
      if (providers.length > 0 ? providers.includes(provider) : provider !== GIVEN_EMOTES)
        this.keep(provider, roomId, set);
    }
  }

  /** The room whose emotes a Twitch message uses, if it is known. */
  roomOf({ sharedFrom, channelId, channel }: Message): string | undefined {
    return sharedFrom ?? channelId ?? (channel ? this.roomIds.get(channel) : undefined);
  }

  /** The names that count in a message. Built-in ones may stand in for unknown sets, if its format marks none. */
  namesFor(message: Message, allowsBuiltin = false): ReadonlySet<string> | undefined {
    if (message.platform !== 'twitch') return undefined;
    const roomId = this.rooms.size > 0 ? this.roomOf(message) : undefined;
    const room = (roomId && this.rooms.get(roomId)) || this.global;
    if (knowsTwitchEmotes(message)) return (room.withRanges ??= this.gather(room, 'twitch'));
    if (!allowsBuiltin) return (room.withoutRanges ??= this.gather(room));
    return (room.withBuiltin ??= new Set([
      ...this.gather(room),
      ...builtinEmotes({ providers: [...this.global.sets.keys()], channel: room !== this.global }),
    ]));
  }

  /** Takes what a provider lists now, and stores it if it has changed. */
  update(provider: string, channelId: string | null, channel: string | null, list: EmoteList): void {
    const { names, images } = sortedByName(list);
    const last = (channelId === null ? this.global : this.rooms.get(channelId))?.sets.get(provider);
    const hash = hashOf(names, images);
    if (last ? last.hash === hash : names.length === 0) return;
    // The newest row must be the last one stored, even if the clock has gone back.
    const ts = Math.max(Date.now(), (last?.ts ?? 0) + 1);
    this.keep(provider, channelId, { names, hash, ts });
    this.store?.apply(put(EMOTE_SETS, { ts, provider, channel, channelId, names, images }));
  }

  private keep(provider: string, roomId: string | null, set: KnownSet): void {
    const room: Room = roomId === null ? this.global : (this.rooms.get(roomId) ?? { sets: new Map() });
    if (roomId !== null) this.rooms.set(roomId, room);
    room.sets.set(provider, set);
    for (const changed of roomId === null ? [room, ...this.rooms.values()] : [room]) {
      changed.withRanges = changed.withoutRanges = changed.withBuiltin = undefined;
    }
  }

  /** One set for all providers, so that a word costs one lookup. */
  private gather(room: Room, except?: string): Set<string> {
    const sets = [...this.global.sets, ...room.sets].filter(([provider]) => provider !== except);
    return new Set(sets.flatMap(([, { names }]) => names));
  }
}

/**
 * Whether a message's format says where Twitch's own emotes are. If so, their names elsewhere in it were
 * typed by someone who cannot use them. A message with no emotes has no ranges to show that, but every such
 * format also gives the user's id, and plain logs do not.
 */
function knowsTwitchEmotes({ userId, emoteRanges, emotes }: Message): boolean {
  return userId != null || emoteRanges?.length > 0 || emotes?.length > 0;
}
