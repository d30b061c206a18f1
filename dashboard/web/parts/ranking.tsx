import type { VNode } from 'preact';
import type { Ranked, Ranking } from '../../api/shapes.js';
import type { Paged } from '../api.js';
import { count } from '../format.js';
import { linkTo, path } from '../location.js';
import { Await, Card, Empty } from './card.js';
import { EmoteImage } from './emote.js';

const KINDS = {
  chatters: { prefix: '', link: (name: string) => linkTo(path`/user/${name}`), hint: 'Try a longer range.' },
  emotes: {
    prefix: '',
    link: (name: string) => linkTo(path`/emote/${name}`),
    hint: 'Try a longer range. For logs that do not mark emotes, run with --emotes FILE.',
  },
  phrases: {
    prefix: '',
    link: (phrase: string) => linkTo('/search', { phrase }),
    hint: 'Add a phrase under Alerts, and new messages are counted.',
  },
  hashtags: {
    prefix: '#',
    link: (hashtag: string) => linkTo('/search', { hashtag }),
    hint: 'Nobody used one in this range.',
  },
  channels: {
    prefix: '#',
    link: (channel: string) => linkTo('/', { channel }),
    hint: 'No message in this range names one.',
  },
};

type Kind = keyof typeof KINDS;

export function Bars({ kind, items }: { kind: Kind; items: Ranked[] }): VNode {
  const { prefix, link, hint } = KINDS[kind];
  if (items.length === 0) return <Empty title={`No ${kind}`}>{hint}</Empty>;
  return (
    <ol class={`bars ${kind}`}>
      {items.map((item) => (
        <li key={item.name}>
          <a href={link(item.name)} style={{ '--share': `${(100 * item.count) / items[0].count}%` }}>
            <EmoteImage {...item} />
            <bdi>
              {prefix}
              {item.name}
            </bdi>
            <b>{count(item.count)}</b>
          </a>
        </li>
      ))}
    </ol>
  );
}

export function RankingCard({
  title,
  kind,
  from,
  note = 'Without bots',
}: {
  title: string;
  kind: Kind;
  from: Paged<Ranking>;
  note?: string;
}): VNode {
  return (
    <Card title={title} note={note}>
      <Await from={from}>{({ items }) => <Bars kind={kind} items={items} />}</Await>
    </Card>
  );
}
