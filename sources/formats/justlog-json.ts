import type { JsonFormat } from './format.js';
import { decodeIrc } from './twitch-irc.js';

/** A message of justlog's JSON. It would pass for our own record, but only its raw line tells chat from bans. */
export const justlogMessage: JsonFormat = {
  matches: ({ raw, type }) => typeof raw === 'string' && typeof type === 'number' && raw[0] === '@',
  decode: (value) => decodeIrc(value.raw as string),
};
