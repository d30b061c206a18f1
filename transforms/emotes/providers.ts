import type { Helix } from '../../clients/helix.js';
import { isMapping } from '../../model/option-types.js';
import type { EmoteProvider } from './options.js';
import { getJson, LookupError, type RequestOptions } from './http.js';
import {
  lacksSevenTvSet,
  parseBetterTtv,
  parseFrankerFaceZ,
  parseHelix,
  parseSevenTv,
  type EmoteList,
} from './responses.js';

/** Fetches a room's emotes, or the global ones for a room of null. */
export type FetchEmotes = (roomId: string | null) => Promise<EmoteList>;

export const PROVIDER_NAMES: Record<EmoteProvider, string> = {
  twitch: 'Twitch',
  bttv: 'BetterTTV',
  ffz: 'FrankerFaceZ',
  '7tv': '7TV',
};

const NO_EMOTES: EmoteList = { names: [] };
/** Without this header, 7TV may treat us as a client that cannot follow `emote_set_id`. */
const SEVEN_TV_HEADERS = { 'x-7tv-missing-emoteset-aware': '1' };

/** Undefined for Twitch without credentials. */
export function providerOf(
  name: EmoteProvider,
  helix: Helix | undefined,
  options: RequestOptions,
): FetchEmotes | undefined {
  const { BTTV_API_URL, FFZ_API_URL, SEVENTV_API_URL } = process.env;
  const at = (base: string, headers?: Record<string, string>) => (path: string) =>
    getJson(base.replace(/\/$/, '') + path, { ...options, headers });
  switch (name) {
    case 'twitch':
      return helix && twitch(helix, options.signal);
    case 'bttv':
      return plain(
        at(BTTV_API_URL || 'https://api.betterttv.net/3/cached'),
        '/emotes/global',
        '/users/twitch/',
        parseBetterTtv,
      );
    case 'ffz':
      return plain(
        at(FFZ_API_URL || 'https://api.frankerfacez.com/v1'),
        '/set/global',
        '/room/id/',
        parseFrankerFaceZ,
      );
    case '7tv':
      return sevenTv(at(SEVENTV_API_URL || 'https://7tv.io/v3', SEVEN_TV_HEADERS));
  }
}

/** The room id of each of up to 100 logins that Twitch knows. */
export async function fetchRoomIds(
  helix: Helix,
  logins: readonly string[],
  signal: AbortSignal,
): Promise<Map<string, string>> {
  const data = await helix.getByLogin('/users', logins, signal);
  return new Map(data.filter(isMapping).map(({ login, id }) => [String(login), String(id)]));
}

type Get = (path: string) => Promise<unknown>;
type Parse = (response: unknown) => EmoteList | undefined;

function twitch(helix: Helix, signal: AbortSignal): FetchEmotes {
  return async (roomId) => {
    const response = await (roomId === null
      ? helix.get('/chat/emotes/global', {}, signal)
      : helix.get('/chat/emotes', { broadcaster_id: roomId }, signal));
    return listIn(response, parseHelix, roomId);
  };
}

function plain(get: Get, globalPath: string, roomPath: string, parse: Parse): FetchEmotes {
  return async (roomId) => listIn(await get(roomId === null ? globalPath : roomPath + roomId), parse, roomId);
}

function sevenTv(get: Get): FetchEmotes {
  return async (roomId) => {
    const response = await get(roomId === null ? '/emote-sets/global' : `/users/twitch/${roomId}`);
    if (!lacksSevenTvSet(response)) return listIn(response, parseSevenTv, roomId);
    const { emote_set_id: setId } = response as { emote_set_id: unknown };
    if (setId == null) return NO_EMOTES;
    if (typeof setId !== 'string' || !/^\w+$/.test(setId))
      throw new LookupError('its answer names no set', 200);
    return listIn(await get(`/emote-sets/${setId}`), parseSevenTv, roomId);
  };
}

/** Parses a response. A missing room has no emotes, whereas missing global emotes are an error. */
function listIn(response: unknown, parse: Parse, roomId: string | null): EmoteList {
  if (response === undefined && roomId !== null) return NO_EMOTES;
  if (response === undefined) throw new LookupError('it answered with status 404', 404);
  const list = parse(response);
  if (list) return list;
  throw new LookupError('its answer is not a list of emotes', 200);
}
