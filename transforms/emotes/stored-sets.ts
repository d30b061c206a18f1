// The rows of `emote_sets`, as the emotes' step reads and compares them.
import { storeOf, type StepContext } from '../../beam/host.js';
import { describeError } from '../../model/errors.js';
import { digest } from '../../model/hash.js';
import { EMOTE_SETS } from '../../model/tables.js';
import { normaliseText } from '../text/normalise.js';
import type { EmoteList } from './responses.js';

export interface StoredSet {
  provider: string;
  channel: string | null;
  roomId: string | null;
  names: readonly string[];
  /** A hash of the names and images, to detect changes. */
  hash: string;
  ts: number;
}

const NEWEST_SETS = `SELECT provider, channel, channel_id, names, images, ts FROM ${EMOTE_SETS.view}
  QUALIFY row_number() OVER (PARTITION BY provider, coalesce(channel_id, channel) ORDER BY ts DESC) = 1 ORDER BY ts`;
const LONGEST_NAME = 200;

/** The newest version of each set, where the runner has a store. */
export async function readStoredSets(context: StepContext): Promise<StoredSet[]> {
  try {
    return ((await storeOf(context)?.query(NEWEST_SETS)) ?? []).map((row) => {
      const { provider, channel = null, channel_id: roomId = null, ts } = row as Record<string, string>;
      const { names, images } = row as Record<string, string[]>;
      return { provider, channel, roomId, names, hash: hashOf(names, images), ts: Date.parse(ts) };
    });
  } catch (error) {
    context.warn(`Cannot read the stored emotes, so the run starts without them: ${describeError(error)}`);
    return [];
  }
}

/** Sorts and deduplicates the names, so that a provider's reordering does not count as a change. */
export function sortedByName({ names, images = [] }: EmoteList): { names: string[]; images: string[] } {
  const imageOf = new Map(
    names.map((name, index) => [normaliseText(name).toWellFormed(), images[index] ?? '']),
  );
  const usable = [...imageOf.keys()].filter((name) => name && name.length <= LONGEST_NAME).sort();
  return { names: usable, images: usable.map((name) => imageOf.get(name)!) };
}

export function hashOf(names: readonly string[], images: readonly string[]): string {
  return digest(names.join('\n'), images.join('\n'));
}
