import type { VNode } from 'preact';
import type { Audience, Comparison, Stream } from '../../api/shapes.js';
import { useApi } from '../api.js';
import { count, per, score } from '../format.js';
import { changed, currentQuery, linkTo, linkToMessages } from '../location.js';
import { Await, Card, Empty, Figure, Table } from '../parts/card.js';
import { Chart, ChartHint, Key, type Line } from '../parts/chart.js';
import { Heading } from '../parts/heading.js';
import {
  linkToChatters,
  linkToEvents,
  linkToMostViewed,
  linkToPeak,
  linkToStream,
  queryOf,
  streamLabel,
  streamLength,
} from '../stream.js';

const iso = (seconds: number): string => new Date(seconds * 1000).toISOString();

/** A chart's zoom puts times in the address, which here are offsets. */
const secondsOf = (time?: string): number | undefined =>
  time ? Math.floor(Date.parse(time) / 1000) : undefined;

/** A figure, and the link to its messages. */
type Cell = [value: string | number | null | undefined, href?: string];

const FIGURES: Record<string, (stream: Stream, audience?: Audience) => Cell> = {
  Length: (stream) => [streamLength(stream)],
  'Messages, with bots': (stream) => [stream.messages, linkToMessages(queryOf(stream))],
  'Peak a minute': (stream) => [stream.peakPerMinute, linkToPeak(stream)],
  Sentiment: ({ sentiment }) => [sentiment === null ? null : score(sentiment)],
  Chatters: (stream, audience) => [audience?.chatters, linkToChatters(stream)],
  'New chatters': (stream, audience) => [audience?.newChatters, linkToChatters(stream, 'new')],
  'Returning chatters': (stream, audience) => [
    audience?.returningChatters,
    linkToChatters(stream, 'returning'),
  ],
  'Peak viewers': (stream, audience) => [
    stream.peakViewers,
    linkToMostViewed(stream, audience?.viewers ?? []),
  ],
  Subscriptions: (stream, audience) => [audience?.subscriptions, linkToEvents(stream, 'subscription')],
  Gifts: (stream, audience) => [audience?.gifts, linkToEvents(stream, 'gift')],
  Bits: (stream, audience) => [audience?.bits, linkToEvents(stream, 'bits')],
};

const show = ([value, href]: Cell): VNode => (
  <Figure href={!!value && href}>{typeof value === 'number' ? count(value) : (value ?? '–')}</Figure>
);

/** Two streams, by time from their starts. */
export function ComparePage(): VNode {
  const { channel, stream, other, otherChannel, from, to } = currentQuery();
  const path = (name: string): string | null => (stream && other ? `/api/stream/${name}` : null);
  const comparison = useApi<Comparison>(path('comparison'), {
    ...{ channel, stream, other, otherChannel },
    ...{ fromOffset: secondsOf(from), toOffset: secondsOf(to) },
  });
  const audiences = [
    useApi<Audience>(path('audience'), { channel, stream }).data,
    useApi<Audience>(path('audience'), { channel: otherChannel ?? channel, stream: other }).data,
  ];
  const labelOf = (each: Stream): string => streamLabel(each, !!otherChannel);
  const choose = <a href={linkTo('/streams')}>Choose streams</a>;
  if (!stream || !other) return <Empty title="Nothing to compare">{choose}</Empty>;

  function charts({ fromOffset, toOffset, bucketSeconds, curves }: Comparison): VNode {
    const length = Math.ceil((toOffset - fromOffset) / bucketSeconds);
    const points = Array.from({ length }, (_, at) => ({ ts: iso(fromOffset + at * bucketSeconds) }));
    const series = { points, bucketSeconds, from: iso(fromOffset), to: iso(toOffset) };
    const lines = (measure: 'messages' | 'sentiment'): Line[] =>
      curves.map((curve, at) => ({
        label: labelOf(curve.stream),
        colour: `series-${at}`,
        values: points.map((_, index) => curve.points[index]?.[measure] ?? null),
        behind: queryOf(curve.stream),
        shift: Date.parse(curve.stream.startedAt),
      }));
    return (
      <>
        <div class="note">
          {lines('messages').map(({ colour, label }) => (
            <Key colour={colour}>{label}</Key>
          ))}
        </div>
        <h3>Messages {per(bucketSeconds)}, with bots</h3>
        <Chart label="Messages from the start" {...series} lines={lines('messages')} />
        {curves.some((curve) => curve.stream.sentiment !== null) && (
          <>
            <h3>Sentiment</h3>
            <Chart
              label="Sentiment from the start"
              isScore
              height={150}
              {...series}
              lines={lines('sentiment')}
            />
          </>
        )}
        <ChartHint />
      </>
    );
  }

  function figures({ curves }: Comparison): VNode {
    const rows = Object.entries(FIGURES).flatMap(([name, read]) => {
      const cells = curves.map((curve, at) => read(curve.stream, audiences[at]));
      return cells.some(([value]) => value) ? [[name, ...cells.map(show)]] : [];
    });
    const names = curves.map((curve, at) => (
      <a class="wraps" href={linkToStream(curve.stream)}>
        <Key colour={`series-${at}`}>{labelOf(curve.stream)}</Key>
      </a>
    ));
    return <Table columns={['', ...names]} rows={rows} />;
  }

  return (
    <>
      <Heading title="Two streams" controls={choose}>
        By time from the start of each.
      </Heading>
      <Card title="Activity" note={(from || to) && <a href={changed({ from: null, to: null })}>Zoom out</a>}>
        <Await from={comparison}>{charts}</Await>
      </Card>
      {comparison.data && (
        <Card title="Whole streams" note="Messages, the peak and sentiment include bots">
          {figures(comparison.data)}
        </Card>
      )}
    </>
  );
}
