import type { VNode } from 'preact';
import type { EmoteHistory, Ranking } from '../../api/shapes.js';
import { useApi, usePages, type View } from '../api.js';
import { per, period, plural } from '../format.js';
import { linkToMessages, path } from '../location.js';
import { Await, Card, Empty, Figure } from '../parts/card.js';
import { Chart, ChartHint, Key } from '../parts/chart.js';
import { EmoteImage } from '../parts/emote.js';
import { Heading } from '../parts/heading.js';
import { Messages } from '../parts/messages.js';
import { RankingCard } from '../parts/ranking.js';

export function EmotePage({ scope, subject: emote }: View & { subject: string }): VNode {
  const history = useApi<EmoteHistory>(path`/api/emote/${emote}`, scope);
  const users = usePages<Ranking>(path`/api/emote/${emote}/users`, { ...scope, limit: 10 });
  const { data } = history;
  return (
    <>
      <Heading title={emote} icon={<EmoteImage name={emote} image={data?.image} />} scope={scope}>
        {data && (
          <>
            <Figure href={linkToMessages({ ...history.query, emote })}>
              {plural(data.occurrences, 'use')}
            </Figure>
            , with bots · {period(data.from, data.to)}
          </>
        )}
      </Heading>
      <Card title="History" note={data && <Key colour="series-1">{`Uses ${per(data.bucketSeconds)}`}</Key>}>
        <Await from={history}>
          {({ occurrences, points, bucketSeconds, from, to }) =>
            occurrences === 0 ? (
              <Empty title="Not used in this range">
                Choose a longer one, or check the name: its case matters.
              </Empty>
            ) : (
              <>
                <Chart
                  label="Uses over time"
                  {...{ points, bucketSeconds, from, to }}
                  lines={[
                    {
                      label: 'Uses',
                      colour: 'series-1',
                      values: points.map((point) => point.occurrences),
                      behind: { ...history.query, emote },
                    },
                  ]}
                />
                <ChartHint />
              </>
            )
          }
        </Await>
      </Card>
      <div class="grid aside-first">
        <RankingCard title="Top users" kind="chatters" from={users} filters={{ emote }} />
        <Card title="Latest messages">
          <Messages query={{ ...scope, emote, limit: 10 }} />
        </Card>
      </div>
    </>
  );
}
