// What a run records besides messages. Times are epoch milliseconds.

/** A moderator's action in a Twitch channel. The messages that it concerns stay stored. */
export interface ModerationEvent {
  ts: number;
  platform: string;
  channel: string;
  /** `delete` removes one message, and `clear` the whole room's. */
  action: 'timeout' | 'ban' | 'delete' | 'clear';
  userId: string | null;
  username: string | null;
  messageId: string | null;
  durationSeconds: number | null;
}

/** A period in which a live input was disconnected, so that its messages are missing. */
export interface Gap {
  platform: string;
  /** Null when it concerns the whole input. */
  channel: string | null;
  startedAt: number;
  /** Null while it lasts. The gap is stored again, under the same key, when it ends. */
  endedAt: number | null;
  reason: string;
}

/** A period in which a channel was live. It is stored again, under the same key, as it goes on. */
export interface Stream {
  platform: string;
  id: string;
  channel: string;
  startedAt: number;
  /** When it was last seen live. */
  seenAt: number;
  endedAt: number | null;
  title: string | null;
  category: string | null;
  peakViewers: number | null;
}

/** The `provider` of the emotes that a user gave, in files or as options. */
export const GIVEN_EMOTES = 'file';

/** How many people were watching a live stream in some minute. */
export interface ViewerCount {
  ts: number;
  platform: string;
  channel: string;
  streamId: string;
  viewers: number;
}

/** The emotes that a provider listed for a channel at some time. A new one is stored only when they change. */
export interface EmoteSet {
  ts: number;
  provider: string;
  /** Null for the provider's global emotes. */
  channel: string | null;
  channelId: string | null;
  names: readonly string[];
  /** The address of each name's image, or an empty string. */
  images: readonly string[];
}

/** A window in which one group reached a rule's count. It is stored again, under the same key, as it grows. */
export interface Alert {
  alertName: string;
  /** The values of the rule's group keys, for people. Empty when it has none. */
  groupKey: string;
  windowStart: number;
  windowEnd: number;
  messages: number;
  firedAt: number;
  /** The entry in `alertTags` of the messages that it counts. */
  tag: string;
}

/** One of the summary's counters, for a run that is live or pays for scores. It is stored again as it grows. */
export interface RunCounter {
  startedAt: number;
  updatedAt: number;
  name: string;
  value: number;
}

/** A platform, a login and a user id that were stored together. */
export type Identity = [platform: string | null, username: string | null, userId: string | null];

/** A login or a user id on one platform. The platform is empty for messages that have none. */
export interface Account {
  platform: string;
  column: 'username' | 'user_id';
  name: string;
}

/** An account, or a name that is one person's on every platform, whether as a login or as an id. */
export type User = Account | string;

/** What to delete, and keep out from then on. */
export interface Erasure {
  users?: readonly User[];
  /** Messages' keys. */
  keys?: readonly string[];
}

/** An erasure, as a source asks for it. */
export interface ErasureRequest extends Erasure {
  /** Record the erasure only if it removes a stored message. For feeds that report every deletion on a network. */
  ifStored?: boolean;
}

/** An erasure, as the ledger passes it on. */
export interface Retraction extends Erasure {
  /** By table, the keys of alerts and tallies that no longer hold. They are deleted, and may come again. */
  rows?: Readonly<Record<string, readonly string[]>>;
}

/** A change to the store that is not a message: a row for the table that `table` names, or an erasure. */
export type Effect = { table: string; element: unknown } | { erase: ErasureRequest };
