import type { VNode } from 'preact';
import { isUndated } from '../../../model/undated.js';
import type { Activity, Channel, Highlights as Found, Page, Ranking } from '../../api/shapes.js';
import { useApi, soleChannel, usePages, type View } from '../api.js';
import { count, minute, pace, per, percent, period, score } from '../format.js';
import { bucketOf, linkToMessages, type Query } from '../location.js';
import { Audience } from '../parts/audience.js';
import { Await, Card, Failure, Stat } from '../parts/card.js';
import { Heading } from '../parts/heading.js';
import { Highlights } from '../parts/highlights.js';
import { MoodBar, scored } from '../parts/mood.js';
import { Bars, RankingCard } from '../parts/ranking.js';
import { Timeline } from '../parts/timeline.js';
import { streamName } from '../stream.js';

/** Highlights are found in the messages themselves, so a long range is searched only this far back. */
const SEARCHED_FOR_HIGHLIGHTS = 200_000;

/** All channels, or the one in the scope. */
export function OverviewPage({ scope, status, stream }: View): VNode {
  const channel = soleChannel({ scope, status });
  const top = { ...scope, limit: 10 };
  const activity = useApi<Activity>('/api/activity', scope);
  const chatters = usePages<Ranking>('/api/top/chatters', top);
  const emotes = usePages<Ranking>('/api/top/emotes', top);
  const phrases = usePages<Ranking>('/api/top/phrases', top);
  const hashtags = usePages<Ranking>('/api/top/hashtags', top);
  const channels = usePages<Page<Channel>>(channel || stream ? null : '/api/channels', top);
  const single = { ...scope, channel, newest: SEARCHED_FOR_HIGHLIGHTS };
  const isOneChat = channel !== undefined || status.channels.length === 0 || !!stream;
  const highlights = useApi<Found>(isOneChat ? '/api/highlights' : null, single);
  const { data, error } = activity;
  return (
    <>
      <Heading title={scope.channel ? `#${scope.channel}` : 'Overview'} scope={scope}>
        {stream && stream.kind !== 'chat' && <bdi>{streamName(stream)} · </bdi>}
        {stream && !scope.from && !scope.to
          ? period(stream.startedAt, stream.endedAt)
          : data && period(data.from, data.to)}
      </Heading>
      {error ? (
        <Failure message={error} />
      ) : (
        <>
          <Totals scope={scope} activity={data} chatters={chatters.data?.distinct} />
          <Timeline from={activity} highlights={highlights.data?.items} />
          {isOneChat && <Highlights from={highlights} scope={single} />}
          {stream && <Audience stream={stream} />}
          <div class="grid">
            {!isOneChat && (
              <Card title="Channels" note="With bots">
                <Await from={channels}>
                  {({ items }) => (
                    <Bars
                      kind="channels"
                      // A named range ends at another time in each channel.
                      behind={data && scope.range !== 'all' ? { from: data.from, to: data.to } : scope}
                      items={items.map(({ channel, messages }) => ({ name: channel, count: messages }))}
                    />
                  )}
                </Await>
              </Card>
            )}
            <RankingCard title="Top chatters" kind="chatters" from={chatters} />
            <RankingCard title="Top emotes" kind="emotes" from={emotes} />
            <div class="stack">
              <RankingCard title="Top phrases" kind="phrases" from={phrases} />
              <RankingCard title="Top hashtags" kind="hashtags" from={hashtags} />
            </div>
          </div>
        </>
      )}
    </>
  );
}

function Totals({
  scope,
  activity,
  chatters,
}: {
  scope: Query;
  activity?: Activity;
  chatters?: number;
}): VNode {
  const seconds = activity ? (Date.parse(activity.to) - Date.parse(activity.from)) / 1000 : 1;
  // Messages without a date are in the total, but in no part of the range.
  const drawn = activity?.points.reduce((sum, point) => sum + point.messages, 0) ?? 0;
  // Outside a stream, a point of offsets would add up videos.
  const peak =
    activity?.messages && (scope.stream || !isUndated(activity.from))
      ? activity.points.reduce((best, point) => (point.messages > best.messages ? point : best))
      : undefined;
  return (
    <div class="stats">
      <Stat label="Messages" value={activity && count(activity.messages)} href={linkToMessages(scope)}>
        {activity && `${pace(drawn, seconds)}, with bots`}
      </Stat>
      <Stat
        label="Chatters"
        value={chatters === undefined ? undefined : count(chatters)}
        href={linkToMessages({ ...scope, bots: false })}
      >
        Without bots
      </Stat>
      <Stat
        label={activity ? `Peak ${per(activity.bucketSeconds)}` : 'Peak'}
        value={peak && count(peak.messages)}
        href={activity && peak && linkToMessages({ ...scope, ...bucketOf(activity, peak) })}
      >
        {activity && peak && `${minute(Math.max(Date.parse(peak.ts), Date.parse(activity.from)))}, with bots`}
      </Stat>
      <Stat label="Sentiment" value={activity && score(activity.sentiment)}>
        {activity &&
          (scored(activity) > 0 ? (
            <>
              <MoodBar moods={activity} />
              <span>
                <a href={linkToMessages({ ...scope, sentiment: 'positive' })}>
                  {percent(activity.positive, scored(activity))} positive
                </a>
                , with bots
              </span>
            </>
          ) : (
            'Not scored'
          ))}
      </Stat>
    </div>
  );
}
