import type { JsonObject } from '../formats/format.js';
import { objectOf, objectsOf } from '../formats/json.js';
import type { ReadOptions } from '../source.js';

/** X's prices, in dollars. It charges for each resource that it returns. */
export const POST_PRICE = 0.005;
export const USER_PRICE = 0.01;

export type Expansions = NonNullable<ReadOptions['xExpansions']>;

const AUTHORS = { expansions: 'author_id', 'user.fields': 'public_metrics' };

/** The stream's parameters for each value of `--x-expansions`. */
export const EXPANSIONS: Record<Expansions, Record<string, string>> = {
  all: { ...AUTHORS, expansions: 'author_id,referenced_tweets.id' },
  authors: AUTHORS,
  references: { expansions: 'referenced_tweets.id' },
  none: {},
};

/** The most that a line of the stream can cost, in units of one post's price. */
export function billedUnits({ data, includes }: JsonObject): number {
  const { users, tweets, posts } = objectOf(includes);
  // The stream can list a post among its own includes.
  const referenced = objectsOf(tweets ?? posts).filter(({ id }) => id !== objectOf(data).id);
  return 1 + referenced.length + objectsOf(users).length * (USER_PRICE / POST_PRICE);
}
