// Who came to a stream, and what they gave.
import { detailsOf, detailSql, type Details } from '../../model/details.js';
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

/** BigQuery takes a statement of up to a million characters, and a name with its quotes takes under 40. */
const MOST_LISTED = 20_000;

interface Visitors {
  /**
   * A query of each `person` who is no bot and spoke on the stream's days, with 1 or 0 for whether they spoke in
   * the stream (`has_come`), and whether they did so before anything else of those days (`is_first`).
   */
  people: Sql;
  /** A query of those among some names who spoke in the channel on earlier days. */
  seenBefore(names: Sql | string[]): Sql;
  hasEarlierDays: boolean;
}

async function visitorsOf(context: Context, stream: Stream): Promise<Visitors> {
  const { store, filters } = context;
  const { from, to } = stream.range;
  // The stream's own days are read from the messages, and all before them from sums by day.
  const near = isUndated(from)
    ? { from: 0, to: Math.max(to, UNDATED_BEFORE) }
    : { from: from - (from % DAY), to };
  const people = sql`
    SELECT person, MAX(is_own) AS has_come, MAX(CASE WHEN visit = 1 THEN is_own END) AS is_first FROM (
      SELECT person, is_own, ROW_NUMBER() OVER (PARTITION BY person ORDER BY ${sql.raw(FIRST_SEEN_ORDER)}) AS visit FROM (
        SELECT ${sql.raw(CHATTER)} AS person, COALESCE(video_id, '') AS video,
          CASE WHEN ${within(context, scopeOfStream(stream))} THEN 1 ELSE 0 END AS is_own, ${store.dialect.epochMs(sql`MIN(ts)`)} AS ms
        FROM messages AS m WHERE ${COUNTED} AND ${inChannel(stream.channel)} AND ${during('ts', near)} GROUP BY 1, 2, 3
      ) AS sightings WHERE person IS NOT NULL AND ${notBot(filters, 'person')}
    ) AS visits GROUP BY person`;
  const earlier = await partialSums(context, 'user_stats', {
    channel: stream.channel ?? undefined,
    to: near.from,
  });
  return {
    people,
    seenBefore: (names) =>
      sql`SELECT DISTINCT username FROM ${earlier} WHERE ${inChannel(stream.channel)} AND username IN ${names}`,
    hasEarlierDays: near.from > 0,
  };
}

const FIRSTS = sql`(SELECT person FROM visitors WHERE is_first = 1)`;

export const CHATTER_KINDS = ['new', 'returning'] as const;
type ChatterKind = (typeof CHATTER_KINDS)[number];

/** For a store with rollups. They are in this process, so the names come here, which spares it a scan of all its days. */
async function nameChatters(
  { store }: Context,
  { people, seenBefore, hasEarlierDays }: Visitors,
): Promise<Record<ChatterKind, string[]>> {
  const all = await store.query<{ person: string; is_first: number }>(
    sql`SELECT person, is_first FROM (${people}) AS people WHERE has_come = 1`,
  );
  const firsts = new Set(all.flatMap(({ person, is_first: isFirst }) => (isFirst ? person : [])));
  const seen = hasEarlierDays ? await store.query<{ username: string }>(seenBefore([...firsts])) : [];
  for (const { username } of seen) firsts.delete(username);
  return { new: [...firsts], returning: all.flatMap(({ person }) => (firsts.has(person) ? [] : person)) };
}

/** A stream's chatters, without bots, and those of them whose first message in the channel is in it. */
async function countChatters(
  context: Context,
  stream: Stream,
): Promise<Pick<Audience, 'chatters' | 'newChatters'>> {
  const visitors = await visitorsOf(context, stream);
  if (context.store.rollups) {
    const names = await nameChatters(context, visitors);
    return { chatters: names.new.length + names.returning.length, newChatters: names.new.length };
  }
  const [{ chatters, firsts, known }] = await context.store.query<
    Record<'chatters' | 'firsts' | 'known', number>
  >(sql`
    WITH visitors AS (${visitors.people})
    SELECT ${total(context, sql`has_come`)} AS chatters, ${total(context, sql`is_first`)} AS firsts,
      (SELECT COUNT(*) FROM (${visitors.seenBefore(FIRSTS)}) AS seen) AS known FROM visitors`);
  return { chatters, newChatters: firsts - known };
}

/** True for a message `m` by one of those whom a stream's audience counts as new, or as returning. */
export async function isByChatters(context: Context, stream: Stream, kind: ChatterKind): Promise<Sql> {
  const visitors = await visitorsOf(context, stream);
  const names = context.store.rollups && (await nameChatters(context, visitors))[kind];
  if (names && names.length <= MOST_LISTED) return sql`${sql.raw(CHATTER)} IN ${names}`;
  return sql`${sql.raw(CHATTER)} IN (
    WITH visitors AS (${visitors.people}), seen AS (${visitors.seenBefore(FIRSTS)})
    SELECT person FROM visitors LEFT JOIN seen ON seen.username = person
    WHERE has_come = 1 AND (is_first = 1 AND seen.username IS NULL) = ${kind === 'new'})`;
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
  /** The badges of all those chatters' messages in the stream, with repeats. It is the same for each of them. */
  worn: string | null;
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
    SELECT notice, _details AS details, raided_at, CASE WHEN raided_at IS NOT NULL THEN person END AS raider,
      CASE WHEN place = 1 THEN all_badges END AS worn,
      ${total(context, sql`said`)} AS messages, ${total(context, sql`cheered`)} AS bits,
      ${total(context, sql`CASE WHEN place = 1 AND notice IS NULL AND person IS NOT NULL AND ${notBot(filters, 'person')} THEN 1 END`)} AS chatters
    FROM (
      SELECT *, ROW_NUMBER() OVER (PARTITION BY person, notice ORDER BY latest DESC, COALESCE(_details, '')) AS place,
        STRING_AGG(${sql.raw(detailSql('badges', store.dialect))}, ',') OVER (PARTITION BY person, notice) AS all_badges FROM (
        SELECT ${sql.raw(CHATTER)} AS person, CASE WHEN kind <> 'message' THEN COALESCE(notice_type, '') END AS notice, ${details} AS _details,
          CASE WHEN ${isRaid} THEN ts END AS raided_at, COUNT(*) AS said, SUM(bits) AS cheered, MAX(ts) AS latest
        FROM messages AS m WHERE shared_from IS NULL AND ${own} GROUP BY 1, 2, 3, 4
      ) AS by_person
    ) AS ranked GROUP BY 1, 2, 3, 4, 5`);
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
      groups.flatMap(({ worn, chatters }) => {
        const names = chatters > 0 && worn ? worn.split(',').map((badge) => badge.split('/')[0]) : [];
        return [...new Set(names)].filter(Boolean).map((name) => [name, chatters] as const);
      }),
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
