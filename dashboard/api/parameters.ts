// What the routes take. Each schema both checks requests and describes them in the OpenAPI document.
import { Type, type Static, type TObject, type TString, type TUnsafe } from '@sinclair/typebox';

/** The length of each named range, in seconds. */
export const RANGES = {
  '15m': 900,
  '1h': 3600,
  '6h': 21_600,
  '24h': 86_400,
  '7d': 604_800,
  '30d': 2_592_000,
};

export function oneOf<const Value extends string>(
  values: readonly Value[],
  description?: string,
): TUnsafe<Value> {
  return Type.Unsafe<Value>({ type: 'string', enum: values, description });
}

/** No store can hold a NUL in its text. */
export function text(description: string, maxLength = 200): TString {
  return Type.String({ minLength: 1, maxLength, pattern: '^[^\\u0000]*$', description });
}

export const time = (description: string): TString =>
  text(`${description} ISO 8601 (UTC unless it says otherwise), or epoch milliseconds.`, 40);

export const CHANNEL = text('A channel, with or without #.');
export const USER = text('A login, with or without @.');
export const EMOTE = text('An emote, in its exact case.');
export const STREAM = text("A stream's `id` from /api/streams, any time within it, or `last`.", 1000);

export const RANGE = {
  stream: Type.Optional(STREAM),
  range: Type.Optional(
    oneOf(
      [...(Object.keys(RANGES) as (keyof typeof RANGES)[]), 'all'],
      'A length of time that ends at `to`, or else at the newest message.',
    ),
  ),
  from: Type.Optional(time('The start, in place of `range`. With neither, the oldest message.')),
  to: Type.Optional(time('The end, which is left out.')),
};

export const SCOPE = { channel: Type.Optional(CHANNEL), ...RANGE };

export type ScopeQuery = Static<TObject<typeof SCOPE>> & { user?: string };

export const PAGING = {
  limit: Type.Integer({ minimum: 1, maximum: 500, default: 50, description: 'The most items to give.' }),
  cursor: Type.Optional(text('The `next` of the page before.', 40)),
};

export interface Paging {
  limit: number;
  cursor?: string;
}

export const BOTS = { bots: Type.Boolean({ default: false, description: "Whether bots' messages count." }) };
