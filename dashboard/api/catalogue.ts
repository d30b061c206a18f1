import { GIVEN_EMOTES } from '../../model/events.js';
import { notHidden, type Filters } from '../filters.js';
import { sql, type Store } from '../store.js';

/** Where the providers keep their images. The pages may load images from nowhere else. */
export const IMAGE_ORIGINS = [
  'https://static-cdn.jtvnw.net',
  'https://cdn.betterttv.net',
  'https://cdn.frankerfacez.com',
  'https://cdn.7tv.app',
];

export interface Slot {
  emote: string;
  provider: string;
  image: string | null;
}

/** The providers' latest emote sets. */
export interface Catalogue {
  /** The channel's own image of that name, else the global one, else any channel's. */
  imageOf(emote: string, channel?: string | null): string | null;
  /** A channel's own emotes, or else those that were given for every channel. None if no set is known. */
  slotsOf(channel: string): Slot[];
}

interface SetRow {
  provider: string;
  channel: string | null;
  names: string[];
  images: string[];
}

export async function readCatalogue(store: Store, filters: Filters, offline: boolean): Promise<Catalogue> {
  const sets = await store.query<SetRow>(sql`
    SELECT provider, channel, names, images FROM (
      SELECT provider, channel, names, images,
        ROW_NUMBER() OVER (PARTITION BY provider, COALESCE(channel_id, channel) ORDER BY ts DESC) AS age
      FROM emote_sets WHERE ${notHidden(filters)}
    ) AS versions WHERE age = 1 ORDER BY provider, channel`);
  const allowed = (image = ''): string | null =>
    !offline && IMAGE_ORIGINS.some((origin) => image.startsWith(`${origin}/`)) ? image : null;

  const slots = new Map<string | null, Map<string, Slot>>();
  const anywhere = new Map<string, string>();
  for (const { provider, channel, names, images } of sets) {
    const own = slots.get(channel) ?? slots.set(channel, new Map()).get(channel)!;
    for (const [at, emote] of names.entries()) {
      const image = allowed(images[at]);
      const earlier = own.get(emote);
      own.set(emote, {
        emote,
        provider: earlier ? `${earlier.provider}, ${provider}` : provider,
        image: earlier?.image ?? image,
      });
      if (image && (channel === null || !anywhere.has(emote))) anywhere.set(emote, image);
    }
  }
  const givenForAll = sets
    .filter(({ provider, channel }) => provider === GIVEN_EMOTES && channel === null)
    .flatMap(({ provider, names, images }) =>
      names.map((emote, at) => ({ emote, provider, image: allowed(images[at]) })),
    );
  return {
    imageOf: (emote, channel = null) => slots.get(channel)?.get(emote)?.image ?? anywhere.get(emote) ?? null,
    slotsOf: (channel) => (slots.get(channel)?.size ? [...slots.get(channel)!.values()] : givenForAll),
  };
}
