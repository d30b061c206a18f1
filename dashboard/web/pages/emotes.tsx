import type { VNode } from 'preact';
import type { EmoteSlots, Ranking } from '../../api/shapes.js';
import { soleChannel, usePages, type View } from '../api.js';
import { count, minute } from '../format.js';
import { linkToMessages, path, type Query } from '../location.js';
import { Await, Card, Empty, Figure, Table } from '../parts/card.js';
import { EmoteLink } from '../parts/emote.js';
import { Heading } from '../parts/heading.js';
import { RankingCard } from '../parts/ranking.js';

const PROVIDERS: Record<string, string> = {
  twitch: 'Twitch',
  bttv: 'BTTV',
  ffz: 'FFZ',
  '7tv': '7TV',
  file: 'Your file',
};

export function EmotesPage({ scope, status }: View): VNode {
  const channel = soleChannel({ scope, status });
  const slots = usePages<EmoteSlots>(channel ? path`/api/channel/${channel}/emotes` : null, {
    ...scope,
    channel: null,
    limit: 20,
  });
  return (
    <>
      <Heading title="Emotes" scope={scope}>
        What chat uses, and which slots could be freed.
      </Heading>
      <div class="grid aside-first">
        <RankingCard
          title="Most used"
          kind="emotes"
          from={usePages<Ranking>('/api/top/emotes', { ...scope, limit: 20 })}
        />
        <Card
          title="Unused and least used"
          note={
            !!slots.data?.items[0]?.provider &&
            `${count(slots.data.unused)} of ${count(slots.data.total)} unused in this range, without bots`
          }
        >
          {channel ? (
            <Await from={slots}>
              {(data) => <Slots {...data} behind={{ ...slots.query, channel, bots: false }} />}
            </Await>
          ) : (
            <Empty title="Choose a channel">Each has its own emotes.</Empty>
          )}
        </Card>
      </div>
    </>
  );
}

/** A narrow table wraps a time only at its commas. */
const unbroken = (time: string): string => time.replace(/(?<!,) /g, '\u00a0');

function Slots({ items, behind }: EmoteSlots & { behind: Query }): VNode {
  const hint = (
    <>
      A run fetches the channel's own sets from 7TV, BTTV, FFZ and Twitch, unless it is <code>--offline</code>
      , and <code>--emotes FILE</code> gives one.
    </>
  );
  if (items.length === 0) return <Empty title="No emotes are known">{hint}</Empty>;
  const isListed = items[0].provider !== null;
  return (
    <>
      {!isListed && <p class="muted lead">These are the emotes that were seen in chat. {hint}</p>}
      <Table
        columns={['Emote', ...(isListed ? ['From'] : []), 'Uses', 'Last used']}
        rows={items.map(({ emote, image, provider, occurrences, lastUsedAt }) => [
          <EmoteLink name={emote} image={image} />,
          ...(provider ? [provider.replace(/\w+/g, (name) => PROVIDERS[name] ?? name)] : []),
          <Figure href={occurrences > 0 && linkToMessages({ ...behind, emote })}>
            {count(occurrences)}
          </Figure>,
          lastUsedAt ? unbroken(minute(lastUsedAt)) : <span class="tag warning">never</span>,
        ])}
      />
    </>
  );
}
