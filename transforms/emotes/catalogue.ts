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
}

/** Gathers the emotes that `options` name, reading any files now. */
export function createEmoteCatalogue(options: EmoteOptions = {}): EmoteCatalogue {
  const global = new Set<string>();
  const channels = new Map<string, Set<string>>();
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
      addNames(set, file.names);
  }
  return { global, channels };
}

/** Options that rebuild `catalogue` on a worker, without the user's files. */
export function toOptions({ global, channels }: EmoteCatalogue): EmoteOptions {
  return {
    global: [...global],
    channels: Object.fromEntries([...channels].map(([channel, names]) => [channel, [...names]])),
  };
}

function addNames(set: Set<string>, names: readonly string[]): void {
  for (const name of names) set.add(normaliseText(name));
  set.delete('');
}
