import { storeOf, type StepContext, type StepStore } from '../../beam/host.js';
import { describeError } from '../../model/errors.js';
import { digest } from '../../model/hash.js';
import type { Message } from '../../model/message.js';
import { EMOTE_SETS, put } from '../../model/tables.js';
import { normaliseText } from '../text/normalise.js';
import type { EmoteList } from './responses.js';

interface KnownSet {
  names: readonly string[];
  /** A hash of the names and images, to detect changes. */
  hash: string;
  ts: number;
}

/** A room's sets by provider, and all the names that count in it, which are gathered when first needed. */
interface Room {
  sets: Map<string, KnownSet>;
  withRanges?: ReadonlySet<string>;
  withoutRanges?: ReadonlySet<string>;
}

const NEWEST_SETS = `SELECT provider, channel, channel_id, names, images, ts FROM ${EMOTE_SETS.view}
  QUALIFY row_number() OVER (PARTITION BY provider, channel_id ORDER BY ts DESC) = 1 ORDER BY ts`;
const LONGEST_NAME = 200;

/** The providers' latest sets, which the store keeps between runs where there is one. */
export class ProviderSets {
  /** By login. */
  readonly roomIds = new Map<string, string>();
  private readonly global: Room = { sets: new Map() };
  private readonly rooms = new Map<string, Room>();

  private constructor(private readonly store: StepStore | undefined) {}

  /** Starts from the stored sets of `providers`, or of every provider if there are none. */
  static async load(providers: readonly string[], context: StepContext): Promise<ProviderSets> {
    const sets = new ProviderSets(storeOf(context));
    try {
      for (const row of (await sets.store?.query(NEWEST_SETS)) ?? []) {
        const { provider, channel, channel_id: roomId, ts } = row as Record<string, string>;
        if (channel && roomId) sets.roomIds.set(channel, roomId);
        if (providers.length > 0 && !providers.includes(provider)) continue;
        const { names, images } = row as Record<string, string[]>;
        sets.keep(provider, roomId ?? null, { names, hash: hashOf(names, images), ts: Date.parse(ts) });
      }
    } catch (error) {
      context.warn(`Cannot read the stored emotes, so the run starts without them: ${describeError(error)}`);
    }
    return sets;
  }

  /** The room whose emotes a Twitch message uses, if it is known. */
  roomOf({ sharedFrom, channelId, channel }: Message): string | undefined {
    return sharedFrom ?? channelId ?? (channel ? this.roomIds.get(channel) : undefined);
  }

  /** The names that count in a message. */
  namesFor(message: Message): ReadonlySet<string> | undefined {
    if (message.platform !== 'twitch') return undefined;
    const roomId = this.rooms.size > 0 ? this.roomOf(message) : undefined;
    const room = (roomId && this.rooms.get(roomId)) || this.global;
    return knowsTwitchEmotes(message)
      ? (room.withRanges ??= this.gather(room, 'twitch'))
      : (room.withoutRanges ??= this.gather(room));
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
      changed.withRanges = changed.withoutRanges = undefined;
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

/** Sorts and deduplicates the names, so that a provider's reordering does not count as a change. */
function sortedByName({ names, images = [] }: EmoteList): { names: string[]; images: string[] } {
  const imageOf = new Map(
    names.map((name, index) => [normaliseText(name).toWellFormed(), images[index] ?? '']),
  );
  const usable = [...imageOf.keys()].filter((name) => name && name.length <= LONGEST_NAME).sort();
  return { names: usable, images: usable.map((name) => imageOf.get(name)!) };
}

function hashOf(names: readonly string[], images: readonly string[]): string {
  return digest(names.join('\n'), images.join('\n'));
}
