// Subscriptions, gifts, raids and payments, and how to find their messages.
import { detailSql, type Details } from '../../model/details.js';
import { during, sql, type Sql } from '../store.js';
import type { Context } from './context.js';

/** The `notice_type`s of each event: Twitch's, then chat-downloader's for Twitch, then YouTube's. */
export const EVENTS = {
  subscription: ['sub', 'resub', 'subscription', 'resubscription', 'membership_item'],
  gift: [
    ...['subgift', 'anonsubgift', 'subscription_gift', 'anonymous_subscription_gift'],
    'sponsorships_gift_redemption_announcement',
  ],
  raid: ['raid'],
};

export const EVENT_NAMES = ['first', 'subscription', 'gift', 'raid', 'bits', 'paid'] as const;

/** A store that an earlier release made, or a user's own table, lacks the column `_details` and its view. */
export async function hasDetails({ store }: Context): Promise<boolean> {
  const none = during('ts', { from: 0, to: 1 });
  return (await store.query(sql`SELECT COUNT(*) AS found FROM message_details WHERE ${none}`)).length > 0;
}

/** The messages of an event, and those whose author wore a badge. Either may be left open. */
export async function withDetails(
  context: Context,
  { event, badge }: { event?: (typeof EVENT_NAMES)[number]; badge?: string },
): Promise<Sql> {
  if (!event && !badge) return sql`TRUE`;
  const { dialect } = context.store;
  const isKept = await hasDetails(context);
  const detail = (name: keyof Details, test: (value: Sql) => Sql): Sql =>
    isKept ? test(sql.raw(detailSql(name, dialect))) : sql`FALSE`;
  const isPositive = (value: Sql): Sql => sql`${value} > 0`;
  const conditions = {
    first: detail('isFirst', (isFirst) => isFirst),
    subscription: sql`notice_type IN ${EVENTS.subscription}`,
    gift: sql`notice_type IN ${EVENTS.gift} OR ${detail('gifts', isPositive)}`,
    raid: sql`notice_type IN ${EVENTS.raid}`,
    bits: sql`bits > 0`,
    paid: detail('amount', isPositive),
  };
  const hasBadge = (badges: Sql): Sql =>
    sql.join(
      [`,${badge}/`, `,${badge},`].map((part) => dialect.textHas(sql`(',' || ${badges} || ',')`, part)),
      ' OR ',
    );
  return sql.and(
    event && sql`shared_from IS NULL AND (${conditions[event]})`,
    badge && detail('badges', hasBadge),
  );
}
