import { normaliseName } from '../../model/message.js';
import { isMapping } from '../../model/option-types.js';
import { betterTtvImage, frankerFaceZImage, helixImage, sevenTvImage } from './images.js';

/** The emotes in a provider's response, and the Twitch channel that it names, if it does. */
export interface EmoteList {
  names: string[];
  /** The address of each name's image, or an empty string. */
  images?: string[];
  login?: string;
  roomId?: string;
}

type Json = Record<string, unknown>;

/** Each parser returns undefined for a response that is not its provider's. */
export function parseEmoteResponse(response: unknown): EmoteList | undefined {
  return (
    parseSevenTv(response) ?? parseBetterTtv(response) ?? parseFrankerFaceZ(response) ?? parseHelix(response)
  );
}

/** A user with their set, or a set alone. The outer `name` is the channel's alias, which is what people type. */
export function parseSevenTv(response: unknown): EmoteList | undefined {
  if (!isMapping(response)) return undefined;
  if (isMapping(response.emote_set)) {
    const list = listOf(response.emote_set.emotes ?? [], 'name', sevenTvImage);
    return list && { ...list, login: textOf(response.username), roomId: textOf(response.id) };
  }
  // An empty set has no `emotes`.
  const isSet = 'emotes' in response || ('capacity' in response && 'immutable' in response);
  return isSet ? listOf(response.emotes ?? [], 'name', sevenTvImage) : undefined;
}

/** The global array, or a user's own and shared emotes. Its `id` is not Twitch's. */
export function parseBetterTtv(response: unknown): EmoteList | undefined {
  if (!isMapping(response)) return listOf(response, 'code', betterTtvImage);
  if (!('channelEmotes' in response || 'sharedEmotes' in response)) return undefined;
  return listOf([response.channelEmotes ?? [], response.sharedEmotes ?? []].flat(), 'code', betterTtvImage);
}

/** A room's set, or the global sets that everyone has. */
export function parseFrankerFaceZ(response: unknown): EmoteList | undefined {
  if (!isMapping(response) || !isMapping(response.sets)) return undefined;
  const { sets, room, default_sets: defaults } = response;
  const ids = isMapping(room) ? [room.set] : Array.isArray(defaults) ? defaults : Object.keys(sets);
  const emotes = ids.flatMap((id) => (sets[String(id)] as Json | undefined)?.emoticons ?? []);
  const list = listOf(emotes, 'name', frankerFaceZImage);
  if (!list || !isMapping(room)) return list;
  return { ...list, login: textOf(room.id), roomId: textOf(room.twitch_id) };
}

export function parseHelix(response: unknown): EmoteList | undefined {
  return isMapping(response) ? listOf(response.data, 'name', helixImage) : undefined;
}

/** Whether this is a 7TV user that holds only the id of their set, which takes a second request. */
export function lacksSevenTvSet(response: unknown): boolean {
  return isMapping(response) && 'emote_set_id' in response && !isMapping(response.emote_set);
}

function listOf(emotes: unknown, field: string, imageOf: (emote: Json) => string): EmoteList | undefined {
  if (!Array.isArray(emotes)) return undefined;
  const usable = emotes.filter(
    (emote): emote is Json => isMapping(emote) && typeof emote[field] === 'string',
  );
  if (usable.length === 0 && emotes.length > 0) return undefined;
  return { names: usable.map((emote) => emote[field] as string), images: usable.map(imageOf) };
}

function textOf(value: unknown): string | undefined {
  const isText = typeof value === 'string' || typeof value === 'number';
  return (isText && normaliseName(String(value))) || undefined;
}
