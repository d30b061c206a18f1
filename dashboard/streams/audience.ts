// Who came to a stream, and what they gave.
import { detailsOf, type Details } from '../../model/details.js';
import { byText } from '../../model/order.js';
import { FIRST_SEEN_ORDER } from '../../model/streams.js';
import { isUndated, UNDATED_BEFORE } from '../../model/undated.js';
import type { Context } from '../api/context.js';
import { EVENTS, hasDetails } from '../api/events.js';
import { scopeOfStream, within } from '../api/scope.js';
import type { Audience } from '../api/shapes.js';
import { partialSums, total } from '../api/sums.js';
import { COUNTED, inChannel, notBot } from '../filters.js';
import { CHATTER } from '../statistics.js';
import { during, sql, type Sql } from '../store.js';
import type { Stream } from './list.js';

const DAY = 86_400_000;
const MOST_RAIDS = 100;

/** A stream's chatters, without bots, and those of them whose first message in the channel is in it. */
async function countChatters(
  context: Context,
  stream: Stream,
): Promise<Pick<Audience, 'chatters' | 'newChatters'>> {
  const { store, filters } = context;
  const { from, to } = stream.range;
  // The stream's own days are read from the messages, and all before them from sums by day.
  const near = isUndated(from)
    ? { from: 0, to: Math.max(to, UNDATED_BEFORE) }
    : { from: from - (from % DAY), to };
  const people = sql`(
    SELECT person, MAX(is_own) AS has_come, MAX(CASE WHEN visit = 1 THEN is_own END) AS is_first FROM (
      SELECT person, is_own, ROW_NUMBER() OVER (PARTITION BY person ORDER BY ${sql.raw(FIRST_SEEN_ORDER)}) AS visit FROM (
        SELECT ${sql.raw(CHATTER)} AS person, COALESCE(video_id, '') AS video,
          CASE WHEN ${within(context, scopeOfStream(stream))} THEN 1 ELSE 0 END AS is_own, ${store.dialect.epochMs(sql`MIN(ts)`)} AS ms
        FROM messages AS m WHERE ${COUNTED} AND ${inChannel(stream.channel)} AND ${during('ts', near)} GROUP BY 1, 2, 3
      ) AS sightings WHERE person IS NOT NULL AND ${notBot(filters, 'person')}
    ) AS visits GROUP BY person) AS people`;
  const earlier = await partialSums(context, 'user_stats', {
    channel: stream.channel ?? undefined,
    to: near.from,
  });
  const seenBefore = (names: Sql | string[]): Sql =>
    sql`SELECT COUNT(DISTINCT username) AS known FROM ${earlier} WHERE ${inChannel(stream.channel)} AND username IN ${names}`;

  if (store.rollups) {
    // The rollups are in this process, so the names come here. That spares the store a scan of all its days.
    const all = await store.query<{ person: string; is_first: number }>(
      sql`SELECT person, is_first FROM ${people} WHERE has_come = 1`,
    );
    const names = all.flatMap(({ person, is_first: isFirst }) => (isFirst ? person : []));
    const [seen] = near.from > 0 ? await store.query<{ known: number }>(seenBefore(names)) : [];
    return { chatters: all.length, newChatters: names.length - (seen?.known ?? 0) };
  }
  const [{ chatters, firsts, known }] = await store.query<
    Record<'chatters' | 'firsts' | 'known', number>
  >(sql`
    WITH visitors AS (SELECT * FROM ${people})
    SELECT ${total(context, sql`has_come`)} AS chatters, ${total(context, sql`is_first`)} AS firsts,
      (${seenBefore(sql`(SELECT person FROM visitors WHERE is_first = 1)`)}) AS known FROM visitors`);
  return { chatters, newChatters: firsts - known };
}

/** Sums by name, largest first. */
function tally(pairs: (readonly [string, number])[]): { name: string; count: number }[] {
  const sums = new Map<string, number>();
  for (const [name, count] of pairs) sums.set(name, (sums.get(name) ?? 0) + count);
  return [...sums]
    .map(([name, count]) => ({ name, count }))
    .sort((a, b) => b.count - a.count || byText(a.name, b.name));
}

/** Messages with the same kind of notice and the same details. */
interface Group extends Details {
  notice: string | null;
  /** A raid's time and author. Null for the rest, which keeps their groups few. */
  ts: string | null;
  raider: string | null;
  messages: number;
  bits: number;
  /** The chatters, without bots, whose last message in the stream is among them. */
  chatters: number;
}

async function readGroups(context: Context, stream: Stream): Promise<Group[]> {
  const { store, filters } = context;
  const isRaid = sql`notice_type IN ${EVENTS.raid}`;
  const own = within(context, { ...scopeOfStream(stream), ...stream.noticeRange });
  const details = (await hasDetails(context))
    ? sql`_details`
    : sql`CAST(NULL AS ${sql.raw(store.dialect.type('string'))})`;
  const rows = await store.query<
    Omit<Group, 'ts'> & { details: string | null; raided_at: string | null }
  >(sql`
    SELECT notice, details, raided_at, CASE WHEN raided_at IS NOT NULL THEN person END AS raider,
      ${total(context, sql`said`)} AS messages, ${total(context, sql`cheered`)} AS bits,
      ${total(context, sql`CASE WHEN place = 1 AND notice IS NULL AND person IS NOT NULL AND ${notBot(filters, 'person')} THEN 1 END`)} AS chatters
    FROM (
      SELECT *, ROW_NUMBER() OVER (PARTITION BY person, notice ORDER BY latest DESC, COALESCE(details, '')) AS place FROM (
        SELECT ${sql.raw(CHATTER)} AS person, CASE WHEN kind <> 'message' THEN COALESCE(notice_type, '') END AS notice, ${details} AS details,
          CASE WHEN ${isRaid} THEN ts END AS raided_at, COUNT(*) AS said, SUM(bits) AS cheered, MAX(ts) AS latest
        FROM messages AS m WHERE shared_from IS NULL AND ${own} GROUP BY 1, 2, 3, 4
      ) AS by_person
    ) AS ranked GROUP BY 1, 2, 3, 4`);
  return rows.map((row) => ({ ...row, ts: row.raided_at, ...detailsOf({ _details: row.details }) }));
}

function readViewers({ store }: Context, { channel, period }: Stream): Promise<Audience['viewers']> {
  if (!period) return Promise.resolve([]);
  return store.query(sql`
    SELECT ts, viewers FROM stream_viewers WHERE channel = ${channel} AND stream_id = ${period.id}
      AND ${during('ts', { from: period.began - 60_000, to: period.until })} ORDER BY ts`);
}

export async function readAudience(context: Context, stream: Stream): Promise<Audience> {
  const [people, groups, viewers] = await Promise.all([
    countChatters(context, stream),
    readGroups(context, stream),
    readViewers(context, stream),
  ]);
  const noticesOf = (event: keyof typeof EVENTS): Group[] =>
    groups.filter(({ notice }) => EVENTS[event].includes(notice ?? ''));
  const sum = (some: Group[], each = (group: Group) => group.messages): number =>
    some.reduce((all, group) => all + each(group), 0);
  const paid = groups.filter(({ amount }) => amount);
  return {
    ...people,
    returningChatters: people.chatters - people.newChatters,
    firstMessages: sum(groups.filter(({ isFirst }) => isFirst)),
    badges: tally(
      groups.flatMap(({ badges, chatters }) =>
        chatters > 0 && badges
          ? badges.split(',').map((badge) => [badge.split('/')[0], chatters] as const)
          : [],
      ),
    ),
    subscriptions: sum(noticesOf('subscription')),
    tiers: tally(
      noticesOf('subscription').flatMap(({ tier, messages }) => (tier ? [[tier, messages] as const] : [])),
    ),
    // A log may lack the notices of single gifts, and a single gift has no notice of a purchase.
    gifts: Math.max(
      sum(noticesOf('gift')),
      sum(groups, ({ gifts = 0, messages }) => gifts * messages),
    ),
    raids: noticesOf('raid')
      .map(({ ts, raider, raiders }) => ({ ts: ts!, user: raider, viewers: raiders ?? null }))
      .sort((a, b) => (b.viewers ?? 0) - (a.viewers ?? 0) || byText(a.ts, b.ts))
      .slice(0, MOST_RAIDS),
    bits: sum(groups, ({ bits }) => bits),
    payments: tally(paid.map(({ currency = '', messages }) => [currency, messages])).map(
      ({ name, count }) => {
        const own = paid.filter(({ currency = '' }) => currency === name);
        return {
          currency: name,
          count,
          amount: sum(own, ({ amount, messages }) => Math.round(amount! * 1000) * messages) / 1000,
        };
      },
    ),
    viewers,
  };
}
