import type { VNode } from 'preact';
import type { Activity, Highlight } from '../../api/shapes.js';
import type { Loaded } from '../api.js';
import { per, plural } from '../format.js';
import { linkTo } from '../location.js';
import { Await, Card, Empty } from './card.js';
import type { Mark } from './chart-paint.js';
import { Chart, ChartHint, Key } from './chart.js';

const KEYS = { stream: 'Live', gap: 'Not heard', highlight: 'Highlight' };

function marksOf({ streams, gaps, to }: Activity, highlights: Highlight[]): Mark[] {
  const marks = (kind: Mark['kind'], periods: { startedAt: string; endedAt: string | null }[]): Mark[] =>
    periods.map(({ startedAt, endedAt }) => ({
      kind,
      from: Date.parse(startedAt),
      to: Date.parse(endedAt ?? to),
    }));
  return [
    ...marks('stream', streams),
    ...marks('gap', gaps),
    ...marks(
      'highlight',
      highlights.map(({ start, end }) => ({ startedAt: start, endedAt: end })),
    ),
  ];
}

/** Messages and their sentiment over time. */
export function Timeline({
  from,
  highlights = [],
}: {
  from: Loaded<Activity>;
  highlights?: Highlight[];
}): VNode {
  const marks = from.data ? marksOf(from.data, highlights) : [];
  const behind = from.query;
  const undated = from.data
    ? from.data.points.reduce((rest, point) => rest - point.messages, from.data.messages)
    : 0;
  const note = from.data && (
    <>
      {undated > 0 && <a href={linkTo('/streams')}>Not shown: {plural(undated, 'message')} without a date</a>}
      <Key colour="series-0">{`Messages ${per(from.data.bucketSeconds)}${behind?.user ? '' : ', with bots'}`}</Key>
      {Object.entries(KEYS).map(
        ([kind, label]) => marks.some((mark) => mark.kind === kind) && <Key colour={kind}>{label}</Key>,
      )}
    </>
  );
  return (
    <Card title="Activity" note={note}>
      <Await from={from}>
        {({ messages, sentiment, points, bucketSeconds, from, to }) =>
          messages === 0 ? (
            <Empty title="Nothing was said in this range">Choose a longer one, or All.</Empty>
          ) : (
            <>
              <Chart
                label="Messages over time"
                {...{ points, bucketSeconds, from, to, marks }}
                lines={[
                  {
                    label: 'Messages',
                    colour: 'series-0',
                    values: points.map((point) => point.messages),
                    behind,
                  },
                ]}
              />
              {sentiment != null && (
                <>
                  <h3>Sentiment</h3>
                  <Chart
                    label="Sentiment over time"
                    isScore
                    height={150}
                    {...{ points, bucketSeconds, from, to }}
                    lines={[
                      {
                        label: 'Sentiment',
                        colour: 'positive',
                        values: points.map((point) => point.sentiment),
                        behind,
                      },
                    ]}
                  />
                </>
              )}
              <ChartHint />
            </>
          )
        }
      </Await>
    </Card>
  );
}
