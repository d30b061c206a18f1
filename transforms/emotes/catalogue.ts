import { ChatbeamError } from '../../model/errors.js';
import { normaliseName } from '../../model/message.js';
import { stringsOf } from '../text/lists.js';
import { normaliseText } from '../text/normalise.js';
import { readEmoteFile } from './files.js';
import type { EmoteOptions } from './options.js';

export interface EmoteCatalogue {
  global: ReadonlySet<string>;
  /** By login or room id. */
  channels: ReadonlyMap<string, ReadonlySet<string>>;
  /** For each of those sets, the addresses of its images by name. */
  images?: ReadonlyMap<ReadonlySet<string>, ReadonlyMap<string, string>>;
}

/** A catalogue as JSON, in which it travels to a worker without the user's files. */
export type PackedCatalogue = { channel: string | null; names: string[]; images: string[] }[];

/** Gathers the emotes that `options` name, reading any files now. */
export function createEmoteCatalogue(options: EmoteOptions = {}): EmoteCatalogue {
  const global = new Set<string>();
  const channels = new Map<string, Set<string>>();
  const images = new Map<ReadonlySet<string>, Map<string, string>>();
  const addNames = (set: Set<string>, names: readonly string[], addresses: readonly string[] = []): void => {
    const imageOf = images.get(set) ?? images.set(set, new Map()).get(set)!;
    for (const [at, name] of names.map((one) => normaliseText(one)).entries()) {
      if (name) set.add(name);
      if (addresses[at]) imageOf.set(name, addresses[at]);
    }
  };
  const setOf = (channel: string) => {
    const key = normaliseName(channel);
    if (!key) throw new ChatbeamError('A channel of emotes has no name. Give its login or room id.');
    return channels.get(key) ?? channels.set(key, new Set()).get(key)!;
  };

  addNames(global, stringsOf(options.global, 'global emotes'));
  for (const [channel, names] of Object.entries(options.channels ?? {})) {
    addNames(setOf(channel), stringsOf(names, `emotes of ${channel}`));
  }
  for (const entry of stringsOf(options.files, 'emote files')) {
    const file = readEmoteFile(entry);
    for (const set of file.channels.length > 0 ? file.channels.map(setOf) : [global])
      addNames(set, file.names, file.images);
  }
  return { global, channels, images };
}

export function pack({ global, channels, images }: EmoteCatalogue): PackedCatalogue {
  return [[null, global] as const, ...channels].map(([channel, set]) => ({
    channel,
    names: [...set],
    images: [...set].map((name) => images?.get(set)?.get(name) ?? ''),
  }));
}

export function unpack(packed: PackedCatalogue): EmoteCatalogue {
  const sets = packed.map(({ names }) => new Set(names));
  return {
    global: sets[0],
    channels: new Map(
      packed.flatMap(({ channel }, at) => (channel === null ? [] : [[channel, sets[at]] as const])),
    ),
    images: new Map(
      packed.map(({ names, images }, at) => [sets[at], new Map(names.map((name, n) => [name, images[n]]))]),
    ),
  };
}
