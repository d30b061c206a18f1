import { builtinEmotes } from '../../transforms/emotes/builtin.js';
import { GIVEN_EMOTES } from '../../model/events.js';
import { during, sql, type Store, type TimeRange } from '../store.js';
import type { Ranked, ReportData } from './data.js';

const MASK = '•••';

/** A shorter name is hidden only where it is a word by itself, since any word may hold it by chance. */
const SHORTEST_INSIDE = 4;

/** The logins, display names, ids, mentions and channels that occur anywhere in some labels. */
async function namesIn(store: Store, labels: string[], range: TimeRange): Promise<string[]> {
  // Only where a scan is billed is the search kept to the report's own time.
  const when = during('ts', store.isBilled ? range : {});
  const columns = ['username', 'display_name', 'user_id', 'channel'].map(sql.raw);
  const sources = [
    ...columns.map((column) => sql`SELECT DISTINCT ${column} AS name FROM messages WHERE ${when}`),
    sql`SELECT DISTINCT name FROM messages AS m ${sql.raw(store.dialect.joinItems('m.mentions', 'name'))} WHERE ${when}`,
    sql`SELECT DISTINCT username FROM moderation_events WHERE ${when}`,
  ];
  const all = labels.join('\n');
  const rows = await store.query<{ name: string }>(sql`
    SELECT DISTINCT name FROM (${sql.join(sources, ' UNION ALL ')}) AS known
    WHERE name <> '' AND STRPOS(${store.dialect.lower(sql`${all}`, all)}, ${store.dialect.lower(sql`name`, all)}) > 0`);
  return rows.map(({ name }) => name);
}

function masker(names: string[]): (label: string) => string {
  const patterns = names
    .toSorted((a, b) => b.length - a.length)
    .map((name) => {
      const escaped = name.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&');
      const isShort = name.length < SHORTEST_INSIDE && /^\w+$/.test(name);
      return isShort ? `(?<![a-z\\d])${escaped}(?![a-z\\d])` : escaped;
    });
  const pattern = new RegExp(['@[\\w.]+', ...patterns].join('|'), 'giu');
  return (label) => label.replace(pattern, MASK);
}

/** A channel's own emote starts with its prefix, which need not be its name: `otrWave`, `otr2Hype`, `otr7`. */
const CHANNEL_PREFIX = /^(?:[a-z][a-z\d]+(?=[A-Z])|[a-z]{3,}(?=\d))/;

/** The emotes that any channel has, so that a name such as `monkaS` points to none. */
async function globalEmotes(store: Store): Promise<Set<string>> {
  const sets = await store.query<{ names: string[] }>(sql`
    SELECT names FROM emote_sets WHERE channel IS NULL AND channel_id IS NULL AND provider <> ${GIVEN_EMOTES}`);
  return new Set([...builtinEmotes(), ...sets.flatMap(({ names }) => names)]);
}

/**
 * The same report without names. People and channels are numbered. Links go, since a video shows its chat,
 * and so do highlights' titles and alerts' groups, which may be a name or a whole message.
 * Other labels lose any name inside them.
 */
export async function anonymize(store: Store, data: ReportData, range: TimeRange): Promise<ReportData> {
  const { rankings, topics, highlights, alerts } = data;
  const labels = [
    ...[...rankings.emotes, ...rankings.phrases, ...rankings.hashtags, ...topics, ...alerts].map(
      ({ name }) => name,
    ),
    ...highlights.flatMap(({ emotes }) => emotes.map(({ emote }) => emote)),
  ];
  const mask = masker(await namesIn(store, labels, range));
  const masked = <Item extends { name: string }>(items: Item[]): Item[] =>
    items.map((item) => ({ ...item, name: mask(item.name) }));
  const global = await globalEmotes(store);
  const maskEmote = (name: string): string =>
    mask(global.has(name) ? name : name.replace(CHANNEL_PREFIX, MASK));
  const numbered = (word: string, items: Ranked[]): Ranked[] =>
    items.map(({ count }, index) => ({ name: `${word} ${index + 1}`, count }));
  const channels = [
    ...new Set([...rankings.channels.map(({ name }) => name), ...highlights.map(({ channel }) => channel)]),
  ];
  return {
    ...data,
    isAnonymous: true,
    subject: null,
    audience: data.audience && {
      ...data.audience,
      raids: data.audience.raids.map((raid) => ({ ...raid, user: null })),
    },
    rankings: {
      channels: numbered('Channel', rankings.channels),
      chatters: numbered('Chatter', rankings.chatters),
      emotes: rankings.emotes.map(({ name, count }) => ({ name: maskEmote(name), count })),
      phrases: masked(rankings.phrases),
      hashtags: masked(rankings.hashtags),
    },
    topics: masked(topics),
    alerts: masked(alerts).map((alert) => ({ ...alert, groupKey: '' })),
    highlights: highlights.map((highlight) => ({
      ...highlight,
      channel: highlight.channel && `Channel ${channels.indexOf(highlight.channel) + 1}`,
      title: null,
      videoId: null,
      link: null,
      emotes: highlight.emotes.map(({ emote, users }) => ({ emote: maskEmote(emote), users })),
    })),
  };
}
