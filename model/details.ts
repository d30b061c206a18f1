// What a platform says of a message besides its text. It shares one field, `_details`, as in `badges=vip/1;isFirst=true`:
// each further field would cost every message time, and could take the name of a user's column.
import type { Dialect } from './dialect.js';

/** No detail names a person, so erasing someone's own messages leaves nothing of them here. */
export interface Details {
  /** The author's badges, as in `subscriber/12,moderator/1`. */
  badges?: string;
  /** Twitch's mark on someone's first message ever in a channel. */
  isFirst?: boolean;
  /** Of a subscription or gift: `prime`, `1`, `2` or `3`. */
  tier?: string;
  /** How long the author has subscribed, in all and without a break. */
  months?: number;
  streak?: number;
  /** How many subscriptions were bought at once for others. Each then has a notice of its own too. */
  gifts?: number;
  /** How long a gift lasts. */
  giftMonths?: number;
  /** How many viewers a raid brought. */
  raiders?: number;
  /** What a Hype Chat, Super Chat or Super Sticker cost, in `currency`: an ISO 4217 code, or else its sign. */
  amount?: number;
  currency?: string;
}

const TYPES = {
  badges: 'string',
  isFirst: 'boolean',
  tier: 'string',
  months: 'integer',
  streak: 'integer',
  gifts: 'integer',
  giftMonths: 'integer',
  raiders: 'integer',
  amount: 'float',
  currency: 'string',
} as const satisfies Record<keyof Details, string>;

export const DETAIL_NAMES = Object.keys(TYPES) as (keyof Details)[];

/** Only what fits these is read, so that no stored text can make a cast fail. */
const VALUES = {
  string: '[^;]+',
  boolean: 'true',
  integer: '[0-9]{1,9}',
  float: '[0-9]{1,12}(?:[.][0-9]{1,9})?',
};

const patternOf = (name: keyof Details): string => `(?:^|;)${name}=(${VALUES[TYPES[name]]})(?:;|$)`;
const PATTERNS = DETAIL_NAMES.map((name) => [name, new RegExp(patternOf(name))] as const);

/** The value of `_details`. Whatever is empty, zero or false is left out. */
export function writeDetails(details: { [Name in keyof Details]: Details[Name] | null }): string | null {
  let text = '';
  for (const name in details) {
    const value = details[name as keyof Details];
    if (value)
      text += `${text && ';'}${name}=${typeof value === 'string' ? value.replaceAll(';', '') : value}`;
  }
  return text || null;
}

/** A message's badges, first-message mark, subscription, gift, raid and payment, as far as its source gave them. */
export function detailsOf({ _details: text }: { _details?: string | null }): Details {
  const found = PATTERNS.flatMap(([name, pattern]) => {
    const value = pattern.exec(text ?? '')?.[1];
    if (value === undefined) return [];
    return [[name, TYPES[name] === 'string' ? value : TYPES[name] === 'boolean' || Number(value)]];
  });
  return Object.fromEntries(found) as Details;
}

/** One detail of a row of `messages`, as SQL. */
export function detailSql(name: keyof Details, dialect: Dialect): string {
  const text = `NULLIF(${dialect.extract('_details', patternOf(name))}, '')`;
  return TYPES[name] === 'boolean'
    ? `(${text} IS NOT NULL)`
    : `CAST(${text} AS ${dialect.type(TYPES[name])})`;
}
