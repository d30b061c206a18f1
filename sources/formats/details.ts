// Reads badges, tiers and payments, which each format writes in its own way.
import type { Details } from '../../model/details.js';
import type { JsonObject } from './format.js';

/** A count that a platform gave as a number or as text. Anything else is left out. */
export function wholeNumber(value: unknown): number | null {
  return /^\d{1,15}$/.test(typeof value === 'number' || typeof value === 'string' ? String(value) : '')
    ? Number(value)
    : null;
}

/** From Twitch's `Prime` or `2000`, or chat-downloader's `Tier 2`. */
export function tierOf(plan: unknown): string | undefined {
  return typeof plan === 'string' ? /prime|[123]/i.exec(plan)?.[0].toLowerCase() : undefined;
}

/** Badges as Twitch's tag lists them, from each one's name and version. */
export function badgeList(badges: readonly (readonly [name: unknown, version?: unknown])[]): string {
  return badges
    .flatMap(([name, version]) => {
      if (typeof name !== 'string' || name === '') return [];
      return typeof version === 'string' || typeof version === 'number' ? `${name}/${version}` : name;
    })
    .join(',');
}

/** YouTube names an icon for each badge except a member's, whose picture is the channel's own. */
export function youTubeBadge(icon: unknown): [string] {
  return [typeof icon === 'string' ? icon.toLowerCase() : 'member'];
}

/** The details of a Twitch notice, from its `msg-param-*` tags by their shorter names. */
export function noticeDetails(param: (name: string) => unknown): Details {
  const count = (name: string): number | undefined => wholeNumber(param(name)) ?? undefined;
  return {
    tier: tierOf(param('sub-plan')),
    months: count('cumulative-months'),
    streak: count('streak-months'),
    gifts: count('mass-gift-count'),
    giftMonths: count('gift-months'),
    raiders: count('viewerCount'),
  };
}

/** The count in YouTube's "Gifted 5 Otter memberships", which is a run of its own. */
export function giftsIn(runs: readonly JsonObject[]): number | undefined {
  return runs.map(({ text }) => wholeNumber(text)).find(Boolean) ?? undefined;
}

let currencyOfSign: Map<string, string> | undefined;

function signOf(currency: string): string {
  const parts = new Intl.NumberFormat('en', { style: 'currency', currency }).formatToParts(0);
  return parts.find(({ type }) => type === 'currency')!.value;
}

/** A price as YouTube shows it, such as `CA$1,000.50` or `5,00 €`. Its signs are those of English. */
export function paymentIn(text: unknown): Details {
  const price = typeof text === 'string' && text.length < 40 ? text : '';
  const [, before, whole, fraction = '0', after] =
    /^(\D*)(\d[\d\s,.']*?)(?:[.,](\d\d?))?(\D*)$/.exec(price) ?? [];
  if (whole === undefined) return {};
  currencyOfSign ??= new Map(Intl.supportedValuesOf('currency').map((code) => [signOf(code), code]));
  const sign = (before + after).trim().normalize('NFKC');
  const currency = currencyOfSign.get(sign) ?? sign;
  // Three digits after a point are thousands, except in the dinars and rials that have a thousand parts.
  const isThousandths = /^(BHD|JOD|KWD|LYD|OMR|TND)$/.test(currency) && /[.,]\d{3}\D*$/.test(price);
  return { amount: Number(`${whole.replace(/\D/g, '')}.${fraction}`) / (isThousandths ? 1000 : 1), currency };
}
