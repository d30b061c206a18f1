import type { VNode } from 'preact';
import type { Topic, Topics } from '../../api/shapes.js';
import { useApi, type View } from '../api.js';
import { count, per, percent, period } from '../format.js';
import { linkToMessages, type Query } from '../location.js';
import { Await, Card, Empty } from '../parts/card.js';
import { Chart, ChartHint, Key } from '../parts/chart.js';
import { Heading } from '../parts/heading.js';
import { MoodBar, MOODS, scored } from '../parts/mood.js';
import { TOPIC_RULES } from '../parts/rule-kinds.js';
import { Rules } from '../parts/rules.js';
import { Trending } from '../parts/trending.js';

/** The style sheet has this many colours for lines. */
const LINES = 6;
const colourAt = (at: number): string => (at < LINES ? `series-${at}` : 'muted');

export function TopicsPage({ scope, status }: View): VNode {
  const topics = useApi<Topics>('/api/topics', { ...scope, limit: 60 });
  return (
    <>
      <Heading title="Topics" scope={scope}>
        {topics.data && period(topics.data.from, topics.data.to)}
      </Heading>
      <Trending scope={scope} />
      <Await from={topics}>
        {(data) =>
          data.items.length > 0 ? (
            <Comparison {...data} scope={topics.query} />
          ) : (
            <Empty title="No topic was mentioned in this range">
              Add a topic below, and apply it to the stored messages.
            </Empty>
          )
        }
      </Await>
      <Rules kind={TOPIC_RULES} {...{ scope, status }} />
    </>
  );
}

function Comparison({ items, bucketSeconds, from, to, scope }: Topics & { scope?: Query }): VNode {
  const series = { bucketSeconds, from, to };
  const lines = items.slice(0, LINES).map(({ topic, points }, at) => ({
    label: topic,
    colour: colourAt(at),
    values: points.map((point) => point.messages),
    behind: { ...scope, topic },
  }));
  return (
    <div class="stack">
      <Card
        title={`Mentions ${per(bucketSeconds)}, with bots`}
        note={lines.map(({ label, colour }) => (
          <Key colour={colour}>{label}</Key>
        ))}
      >
        <Chart label="Mentions over time" points={items[0].points} {...series} lines={lines} />
        <ChartHint />
      </Card>
      <div class="grid topics">
        {items.map((topic, at) => (
          <Summary
            key={topic.topic}
            {...{ topic, series }}
            colour={colourAt(at)}
            behind={{ ...scope, topic: topic.topic }}
          />
        ))}
      </div>
    </div>
  );
}

interface SummaryProps {
  topic: Topic;
  series: Pick<Topics, 'bucketSeconds' | 'from' | 'to'>;
  colour: string;
  behind: Query;
}

function Summary({ topic, series, colour, behind }: SummaryProps): VNode {
  const lines = (['positive', 'negative'] as const).map((mood) => ({
    label: mood,
    colour: mood,
    values: topic.points.map((point) => point[mood]),
    behind: { ...behind, topicSentiment: mood },
  }));
  return (
    <section class="card stat topic" aria-label={topic.topic}>
      <h2>
        <Key colour={colour}>{topic.topic}</Key>
      </h2>
      <strong>
        <a class="figure" href={linkToMessages(behind)}>
          {count(topic.messages)}
        </a>
      </strong>
      <div class="note">Messages, with bots</div>
      {scored(topic) > 0 && (
        <>
          <MoodBar moods={topic} />
          <div class="note">
            {MOODS.map((mood) => (
              <a class={`figure ${mood}`} href={linkToMessages({ ...behind, topicSentiment: mood })}>
                {count(topic[mood])} {mood} ({percent(topic[mood], scored(topic))})
              </a>
            ))}
          </div>
          <h3>Positive and negative {per(series.bucketSeconds)}</h3>
          <Chart label="Sentiment over time" height={160} points={topic.points} {...series} lines={lines} />
        </>
      )}
    </section>
  );
}
