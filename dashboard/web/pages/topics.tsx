import type { VNode } from 'preact';
import type { Topic, Topics } from '../../api/shapes.js';
import { useApi, type View } from '../api.js';
import { count, per, percent, period } from '../format.js';
import { linkToMessages, type Query } from '../location.js';
import { Await, Card, Empty } from '../parts/card.js';
import { Chart, ChartHint, Key, type Line } from '../parts/chart.js';
import { Heading } from '../parts/heading.js';
import { MoodBar, MOODS, scored, type Moods } from '../parts/mood.js';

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

/** From -1, when all of a topic's mentions are negative, to 1. */
const balance = (moods: Moods): number | null =>
  scored(moods) > 0 ? (moods.positive - moods.negative) / scored(moods) : null;

function Comparison({ items, bucketSeconds, from, to, scope }: Topics & { scope?: Query }): VNode {
  const linesOf = (value: (point: Topic['points'][number]) => number | null): Line[] =>
    items.slice(0, LINES).map(({ topic, points }, at) => ({
      label: topic,
      colour: colourAt(at),
      values: points.map(value),
      behind: { ...scope, topic },
    }));
  const mentions = linesOf((point) => point.messages);
  const series = { points: items[0].points, bucketSeconds, from, to };
  return (
    <div class="stack">
      <Card
        title={`Mentions ${per(bucketSeconds)}`}
        note={mentions.map(({ label, colour }) => (
          <Key colour={colour}>{label}</Key>
        ))}
      >
        <Chart label="Mentions over time" {...series} lines={mentions} />
        {items.some(scored) && (
          <>
            <h3>Sentiment: the positive share less the negative</h3>
            <Chart label="Sentiment over time" isScore height={190} {...series} lines={linesOf(balance)} />
          </>
        )}
        <ChartHint />
      </Card>
      <div class="grid">
        {items.map((topic, at) => (
          <Summary
            key={topic.topic}
            topic={topic}
            colour={colourAt(at)}
            behind={{ ...scope, topic: topic.topic }}
          />
        ))}
      </div>
    </div>
  );
}

function Summary({ topic, colour, behind }: { topic: Topic; colour: string; behind: Query }): VNode {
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
      {scored(topic) > 0 && <MoodBar moods={topic} />}
      <div class="note">
        {scored(topic) > 0 &&
          MOODS.map((mood) => (
            <a class="figure" href={linkToMessages({ ...behind, topicSentiment: mood })}>
              {count(topic[mood])} {mood} ({percent(topic[mood], scored(topic))})
            </a>
          ))}
      </div>
    </section>
  );
}
