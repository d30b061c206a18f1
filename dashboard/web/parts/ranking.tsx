import type { VNode } from 'preact';
import type { Ranked, Ranking } from '../../api/shapes.js';
import type { Paged } from '../api.js';
import { count } from '../format.js';
import { linkTo, linkToMessages, path, type Query } from '../location.js';
import { Await, Card, Empty } from './card.js';
import { EmoteImage } from './emote.js';

interface Kind {
  prefix?: string;
  /** The search filter that takes a row's name. */
  filter: string;
  /** The page about a row, if it has one. */
  page?(name: string): string;
  hint: string;
}

const KINDS = {
  chatters: { filter: 'user', page: (name) => linkTo(path`/user/${name}`), hint: 'Try a longer range.' },
  emotes: {
    filter: 'emote',
    page: (name) => linkTo(path`/emote/${name}`),
    hint: 'Try a longer range. For logs that do not mark emotes, run with --emotes FILE.',
  },
  phrases: { filter: 'phrase', hint: 'Add a phrase under Alerts, and new messages are counted.' },
  hashtags: { prefix: '#', filter: 'hashtag', hint: 'Nobody used one in this range.' },
  badges: { filter: 'badge', hint: 'Nobody wore one.' },
  channels: {
    prefix: '#',
    filter: 'channel',
    page: (channel) => linkTo('/', { channel }),
    hint: 'No message in this range names one.',
  },
} satisfies Record<string, Kind>;

/** A row opens its messages, among those that `behind` names. Its name opens its own page, if it has one. */
export function Bars({
  kind,
  items,
  behind,
}: {
  kind: keyof typeof KINDS;
  items: Ranked[];
  behind: Query;
}): VNode {
  const { prefix = '', filter, page, hint }: Kind = KINDS[kind];
  if (items.length === 0) return <Empty title={`No ${kind}`}>{hint}</Empty>;
  return (
    <ol class={`bars ${kind}`}>
      {items.map((item) => {
        const messages = linkToMessages({ ...behind, [filter]: item.name });
        return (
          <li key={item.name} style={{ '--share': `${(100 * item.count) / items[0].count}%` }}>
            <a class="name" href={page?.(item.name) ?? messages}>
              <EmoteImage {...item} />
              <bdi>{prefix + item.name}</bdi>
            </a>
            <a class="figure" href={messages} title="Read these messages">
              {count(item.count)}
            </a>
          </li>
        );
      })}
    </ol>
  );
}

export function RankingCard({
  title,
  kind,
  from,
  filters,
  note = 'Without bots',
}: {
  title: string;
  kind: keyof typeof KINDS;
  from: Paged<Ranking>;
  /** What its route singles out, besides its query. */
  filters?: Query;
  note?: string;
}): VNode {
  return (
    <Card title={title} note={note}>
      <Await from={from}>
        {({ items }) => (
          <Bars kind={kind} items={items} behind={{ bots: false, ...from.query, ...filters }} />
        )}
      </Await>
    </Card>
  );
}
