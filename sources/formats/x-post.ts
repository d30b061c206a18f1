import { NONE, normaliseName, type Message } from '../../model/message.js';
import { DAY } from './calendar.js';
import { NO_TIME, type JsonObject } from './format.js';
import { objectsOf } from './json.js';
import { parseTime } from './time.js';

/** What a post says, in either version of the API. */
export type Content = Pick<Message, 'text' | 'hashtags' | 'mentions' | 'urls'>;

const ESCAPED: Record<string, string> = { '&amp;': '&', '&lt;': '<', '&gt;': '>' };
const SNOWFLAKE_EPOCH = 1_288_834_974_657;

export function contentOf(text: string, entities: JsonObject): Content {
  return {
    text: unescapePost(text),
    hashtags: collect(entities.hashtags, (item) => item.tag ?? item.text, normaliseName),
    mentions: collect(
      entities.mentions ?? entities.user_mentions,
      (item) => item.username ?? item.screen_name,
      normaliseName,
    ),
    urls: collect(entities.urls, (item) => item.expanded_url ?? item.url),
  };
}

/** X escapes only these three, so any other entity is what the author typed. */
export function unescapePost(text: string): string {
  return text.replace(/&(?:amp|lt|gt);/g, (entity) => ESCAPED[entity]);
}

function collect(
  list: unknown,
  pick: (item: JsonObject) => unknown,
  store: (value: string) => string | null = (value) => value,
): readonly string[] {
  const values = objectsOf(list).flatMap((item) => {
    const value = pick(item);
    return (typeof value === 'string' && store(value)) || [];
  });
  return values.length > 0 ? values : NONE;
}

/** A retweet's own text is cut short, so this joins its `RT @name: ` to the whole of the original. */
export function retweetContent(own: Content, original: Content): Content {
  const prefix = /^RT @(\w+): /.exec(own.text);
  if (!prefix) return original;
  return {
    ...original,
    text: prefix[0] + original.text,
    mentions: [prefix[1].toLowerCase(), ...original.mentions],
  };
}

/** A post's stated time, or else the time in its Snowflake id, which posts have had since late 2010. */
export function postTime(stated: unknown, id: string | null): number {
  const time = parseTime(stated, 'created_at');
  if (time !== NO_TIME || id === null || !/^\d{16,19}$/.test(id)) return time;
  return Number(BigInt(id) >> 22n) + SNOWFLAKE_EPOCH;
}

/** Whether a message's id is a Snowflake of X that was made within a day of its time, in whatever zone. */
export function isPostOf({ id, ts, platform }: Message): boolean {
  return (
    platform === null && ts !== NO_TIME && Math.abs(postTime(null, id) - ts) < DAY && /^\d{16,19}$/.test(id)
  );
}
