import type { VNode } from 'preact';
import type { Trends } from '../../api/shapes.js';
import { useApi, type View } from '../api.js';
import { count, period, plural } from '../format.js';
import { linkToMessages } from '../location.js';
import { Await, Card, Empty } from './card.js';
import { EmoteImage } from './emote.js';

/** What rose in a range. Each of a row's figures opens the messages of its own period. */
export function Trending({ scope }: Pick<View, 'scope'>): VNode {
  const trends = useApi<Trends>('/api/trends', { ...scope, top: 12 });
  return (
    <Card title="Trending" note="By chatters, without bots">
      <Await from={trends}>{(data) => <Rises {...data} channel={trends.query?.channel as string} />}</Await>
    </Card>
  );
}

function Rises({
  items,
  before,
  sampledOneIn,
  channel,
  stream,
  ...recent
}: Trends & { channel?: string }): VNode {
  if (recent.users === 0) return <Empty title="Nothing was said in this range" />;
  if (before.users === 0)
    return <Empty title="Nothing earlier to compare with">Choose a shorter range.</Empty>;
  const describe = ({ from, to, users }: Trends['before']): string =>
    `${period(from, to)} (${plural(users, 'chatter')})`;
  return (
    <>
      <p class="muted lead">
        {describe(recent)}, against {describe(before)}.
        {sampledOneIn > 1 && ` Counted in one of every ${sampledOneIn} seconds. The links open all messages.`}
      </p>
      {items.length === 0 && <Empty title="Nothing clearly rose" />}
      <ol class="trends">
        {items.map(({ kind, term, users, usersBefore, alongside, image }) => {
          const filter = kind === 'hashtag' || kind === 'emote' ? kind : 'term';
          const during = ({ from, to }: Trends['before']): string =>
            linkToMessages({ channel, stream, from, to, [filter]: term, bots: false });
          return (
            <li key={`${kind} ${term}`}>
              <a class="name" href={during(recent)} title={[term, ...alongside].join(', ')}>
                <EmoteImage name={term} image={image} />
                <bdi>{kind === 'hashtag' ? `#${term}` : term}</bdi>
                {alongside.length > 0 && <bdi class="muted">{alongside.join(', ')}</bdi>}
              </a>
              {usersBefore > 0 ? (
                <a class="figure muted" href={during(before)} title="Chatters before">
                  {count(usersBefore)}
                </a>
              ) : (
                <span class="figure muted">0</span>
              )}
              <span class="muted">→</span>
              <a class="figure" href={during(recent)} title="Chatters now">
                <b>{count(users)}</b>
              </a>
            </li>
          );
        })}
      </ol>
    </>
  );
}
