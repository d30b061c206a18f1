import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Activity, Message, Moderation, Page, Ranking, User } from '../../api/shapes.js';
import { useApi, usePages, type View } from '../api.js';
import { ago, count, duration, minute, period, score, second } from '../format.js';
import { linkTo, linkToMessages, path } from '../location.js';
import { Await, Card, Empty, Failure, Figure, Stat } from '../parts/card.js';
import { Heading } from '../parts/heading.js';
import { MessageList, Messages } from '../parts/messages.js';
import { MoodBar, scored } from '../parts/mood.js';
import { RankingCard } from '../parts/ranking.js';
import { Timeline } from '../parts/timeline.js';

const ACTIONS: Record<string, string> = { timeout: 'Timed out', ban: 'Banned', delete: 'Message deleted' };

export function UserPage({ scope, subject: user }: View & { subject: string }): VNode {
  const { data, error } = useApi<User>(path`/api/user/${user}`);
  const activity = useApi<Activity>('/api/activity', { ...scope, user });
  const emotes = usePages<Ranking>('/api/top/emotes', { ...scope, user, bots: true, limit: 10 });
  const moderation = usePages<Page<Moderation>>(path`/api/user/${user}/moderation`, {
    channel: scope.channel,
    limit: 10,
  });
  const inRange = activity.data;
  return (
    <>
      <Heading title={data?.displayName ?? user} scope={scope}>
        {inRange && period(inRange.from, inRange.to)}
      </Heading>
      {error ? (
        <Failure message={error} />
      ) : (
        <>
          <div class="stats">
            <Stat
              label="Messages"
              value={inRange && count(inRange.messages)}
              href={linkToMessages({ ...scope, user })}
            >
              {data && (
                <Figure href={linkToMessages({ user, range: 'all' })}>{count(data.messages)} in all</Figure>
              )}
            </Stat>
            <Stat label="Sentiment" value={inRange && score(inRange.sentiment)}>
              {inRange && (scored(inRange) > 0 ? <MoodBar moods={inRange} /> : 'Not scored')}
            </Stat>
            <Stat label="Last seen" value={data && ago(data.lastSeen)}>
              {data && minute(data.lastSeen)}
            </Stat>
            <Stat label="First seen" value={data && ago(data.firstSeen)}>
              {data && minute(data.firstSeen)}
            </Stat>
          </div>
          <Timeline from={activity} />
          <div class="grid aside-first">
            <div class="stack">
              <RankingCard title="Emotes" kind="emotes" from={emotes} note="" />
              {data && <Names {...data} />}
            </div>
            <div class="stack">
              <Card title="Moderation" note="At any time">
                <Await from={moderation}>
                  {({ items }) =>
                    items.length === 0 ? (
                      <Empty title="No timeouts, bans or deleted messages" />
                    ) : (
                      items.map((event) => <Action key={event.ts + event.action} user={user} {...event} />)
                    )
                  }
                </Await>
              </Card>
              <Card title="Latest messages">
                <Messages query={{ ...scope, user, limit: 20 }} />
              </Card>
            </div>
          </div>
        </>
      )}
    </>
  );
}

function Names({ otherNames }: User): VNode {
  return (
    <Card title="Other names">
      {otherNames.length === 0 && <Empty title="None seen" />}
      {otherNames.map(({ user, firstSeen, lastSeen }) => (
        <div class="entry">
          <div>
            <a href={linkTo(path`/user/${user}`, { range: 'all', from: null, to: null })}>
              <bdi>{user}</bdi>
            </a>
            <div class="note">{period(firstSeen, lastSeen)}</div>
          </div>
        </div>
      ))}
    </Card>
  );
}

function Action({ user, ts, channel, action, durationSeconds }: Moderation & { user: string }): VNode {
  const [isOpen, setOpen] = useState(false);
  const context = useApi<{ items: Message[] }>(isOpen ? path`/api/user/${user}/context` : null, {
    channel,
    at: ts,
  });
  return (
    <details onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        <strong>
          {ACTIONS[action] ?? action}
          {durationSeconds ? ` for ${duration(durationSeconds)}` : ''}
        </strong>{' '}
        <span class="muted">
          in <bdi>#{channel}</bdi> · {second(ts)}
        </span>
      </summary>
      {isOpen && (
        <Await from={context}>
          {({ items }) =>
            items.length > 0 ? (
              <MessageList items={items} isMarked={(message) => message.user === user.toLowerCase()} />
            ) : (
              <Empty title="Nothing is stored from the hour before" />
            )
          }
        </Await>
      )}
    </details>
  );
}
