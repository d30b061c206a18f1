import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { isUndated } from '../../../model/undated.js';
import type { Page, Stream } from '../../api/shapes.js';
import { usePages, type View } from '../api.js';
import { count, minute, score } from '../format.js';
import { go, linkTo, linkToMessages } from '../location.js';
import { Await, Card, Figure, Table } from '../parts/card.js';
import { ChannelPicker, Heading } from '../parts/heading.js';
import {
  isSameStream,
  linkToPeak,
  linkToStream,
  queryOf,
  streamLabel,
  streamLength,
  streamName,
} from '../stream.js';

export function StreamsPage({ scope: { channel } }: View): VNode {
  const streams = usePages<Page<Stream>>('/api/streams', { channel, limit: 20 });
  const [ticked, setTicked] = useState<Stream[]>([]);
  const isTicked = (stream: Stream): boolean => ticked.some((each) => isSameStream(each, stream));
  const tick = (stream: Stream): void =>
    setTicked(
      isTicked(stream) ? ticked.filter((each) => !isSameStream(each, stream)) : [...ticked.slice(-1), stream],
    );
  function compare(): void {
    // The first one's channel stands for the other's too, so one that has none goes first.
    const [first, other] = ticked[1].channel === null ? ticked.toReversed() : ticked;
    const otherChannel = other.channel === first.channel ? null : other.channel;
    const none = { range: null, from: null, to: null };
    go(
      linkTo('/compare', {
        ...none,
        channel: first.channel,
        stream: first.id,
        other: other.id,
        otherChannel,
      }),
    );
  }

  const nameOf = (stream: Stream): VNode => (
    <div class="stream-name">
      <input
        type="checkbox"
        aria-label={`Compare ${streamLabel(stream, !channel)}`}
        checked={isTicked(stream)}
        onChange={() => tick(stream)}
      />
      <div>
        <a href={linkToStream(stream)}>
          <bdi>{streamName(stream)}</bdi>
        </a>
        <div class="note">
          {!channel && stream.channel && <bdi>#{stream.channel}</bdi>}
          {stream.kind !== 'chat' && !isUndated(stream.startedAt) && <span>{minute(stream.startedAt)}</span>}
          {stream.peakViewers !== null && <span>{count(stream.peakViewers)} viewers at the peak</span>}
        </div>
      </div>
    </div>
  );
  return (
    <>
      <Heading title="Streams" controls={<ChannelPicker channel={channel} />}>
        Videos, live periods, and runs of chat between silences of 30 minutes.
      </Heading>
      <Card
        title="Newest first"
        note={
          <>
            Figures include bots. Tick two to lay them over each other.
            <button class="primary" disabled={ticked.length < 2} onClick={compare}>
              Compare
            </button>
          </>
        }
      >
        <Await from={streams}>
          {({ items }) => (
            <Table
              columns={['Stream', 'Length', 'Messages', 'Peak a minute', 'Sentiment']}
              rows={items.map((stream) => [
                nameOf(stream),
                streamLength(stream),
                <Figure href={linkToMessages(queryOf(stream))}>{count(stream.messages)}</Figure>,
                <Figure href={linkToPeak(stream)}>{count(stream.peakPerMinute)}</Figure>,
                score(stream.sentiment),
              ])}
            />
          )}
        </Await>
      </Card>
    </>
  );
}
