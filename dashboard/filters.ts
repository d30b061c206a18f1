import { countedSql } from '../model/counted.js';
import type { OptionsOf } from '../model/options.js';
import type { FILTER_OPTIONS } from './options.js';
import { sql, type Sql } from '../model/sql.js';

/** The logins of widely used chat bots. */
export const DEFAULT_BOTS: readonly string[] = [
  'blerp',
  'botrix',
  'botrixoficial',
  'buttsbot',
  'coebot',
  'creatisbot',
  'deepbot',
  'fossabot',
  'frostytoolsdotcom',
  'kofistreambot',
  'lumiastream',
  'mixitupbot',
  'moobot',
  'nightbot',
  'own3d',
  'phantombot',
  'pokemoncommunitygame',
  'potatbotat',
  'pretzelrocks',
  'restreambot',
  'sery_bot',
  'songlistbot',
  'soundalerts',
  'streamelements',
  'streamlabs',
  'streamlootsbot',
  'streamstickers',
  'supibot',
  'tangiabot',
  'wizebot',
  'wzbot',
];

export type Filters = OptionsOf<typeof FILTER_OPTIONS>;

/** A channel or login as it is stored. */
export function storedName(name: string): string {
  return name.trim().replace(/^[#@]/, '').toLowerCase();
}

function notAmong(column: string, names: readonly string[]): Sql {
  if (names.length === 0) return sql`TRUE`;
  return sql`(${sql.raw(column)} IS NULL OR ${sql.raw(column)} NOT IN ${names.map(storedName)})`;
}

/** True for a row that is not a bot's, and for one without a user. */
export function notBot({ bots = [] }: Filters, column = 'username'): Sql {
  return notAmong(column, [...DEFAULT_BOTS, ...bots]);
}

/** The opposite of `notBot`, in a form that an index on users can answer. */
export function isBot({ bots = [] }: Filters): Sql {
  return sql`username IN ${[...DEFAULT_BOTS, ...bots].map(storedName)}`;
}

/** True for a row that is not from a hidden channel, and for one without a channel. */
export function notHidden({ hiddenChannels = [] }: Filters, column = 'channel'): Sql {
  return notAmong(column, hiddenChannels);
}

/** True for a row of a channel, or with null for one that has none. Undefined takes every row. */
export function inChannel(channel: string | null | undefined): Sql {
  return channel === undefined
    ? sql`TRUE`
    : channel === null
      ? sql`channel IS NULL`
      : sql`channel = ${channel}`;
}

/** The rows of `messages` that the statistics count. */
export const COUNTED = sql.raw(`(${countedSql()})`);

/** Who wrote a message. Some platforms give only an id. */
export const PERSON = sql`COALESCE(username, user_id)`;
