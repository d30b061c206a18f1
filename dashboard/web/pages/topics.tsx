import type { VNode } from 'preact';
import type { Topic, Topics } from '../../api/shapes.js';
import { useApi, type View } from '../api.js';
import { count, per, percent, period } from '../format.js';
import { linkTo, type Query } from '../location.js';
import { Await, Card, Empty } from '../parts/card.js';
import { Chart, Key } from '../parts/chart.js';
import { Heading } from '../parts/heading.js';
import { MoodBar, MOODS, scored } from '../parts/mood.js';

/** The style sheet has this many colours for lines. */
const LINES = 6;
const colourAt = (at: number): string => (at < LINES ? `series-${at}` : 'muted');

export function TopicsPage({ scope }: View): VNode {
  const topics = useApi<Topics>('/api/topics', { ...scope, limit: 60 });
  return (
    <>
      <Heading title="Topics" scope={scope}>
        {topics.data && period(topics.data.from, topics.data.to)}
      </Heading>
      <Await from={topics}>
        {(data) =>
          data.items.length > 0 ? (
            <Comparison {...data} scope={topics.query} />
          ) : (
            <Empty title="No topic was mentioned in this range">
              Name what to follow when you run, such as <code>--topic boss=boss,dragon</code>, and compare
              them here.
            </Empty>
          )
        }
      </Await>
    </>
  );
}

function Comparison({ items, bucketSeconds, from, to, scope }: Topics & { scope?: Query }): VNode {
  const lines = items.slice(0, LINES).map(({ topic, points }, at) => ({
    label: topic,
    colour: colourAt(at),
    values: points.map((point) => point.messages),
    behind: { ...scope, topic },
  }));
  return (
    <div class="stack">
      <Card
        title={`Mentions ${per(bucketSeconds)}`}
        note={lines.map(({ label, colour }) => (
          <Key colour={colour}>{label}</Key>
        ))}
      >
        <Chart
          label="Mentions over time"
          points={items[0].points}
          {...{ bucketSeconds, from, to, lines }}
          height={280}
        />
      </Card>
      <div class="grid">
        {items.map((topic, at) => (
          <Summary key={topic.topic} topic={topic} colour={colourAt(at)} />
        ))}
      </div>
    </div>
  );
}

function Summary({ topic, colour }: { topic: Topic; colour: string }): VNode {
  return (
    <section class="card stat topic" aria-label={topic.topic}>
      <h2>
        <Key colour={colour}>{topic.topic}</Key>
      </h2>
      <strong>{count(topic.messages)}</strong>
      {scored(topic) > 0 && <MoodBar moods={topic} />}
      <div class="note">
        {scored(topic) > 0 &&
          MOODS.map((mood) => (
            <span>
              {percent(topic[mood], scored(topic))} {mood}
            </span>
          ))}
      </div>
      <a href={linkTo('/search', { topic: topic.topic })}>Read messages</a>
    </section>
  );
}
