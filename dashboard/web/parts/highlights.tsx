import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { isUndated } from '../../../model/undated.js';
import type { Highlight, Highlights as Found } from '../../api/shapes.js';
import type { Loaded, View } from '../api.js';
import { clock, minute, plural } from '../format.js';
import { between, linkToMessages, withQuery } from '../location.js';
import { linkToStream } from '../stream.js';
import { Await, Card, Empty } from './card.js';
import { InlineEmote } from './emote.js';

const AT_FIRST = 4;
const EXPORTS = { csv: 'CSV', edl: 'EDL', chapters: 'Chapters' };

export function Highlights({ from, scope }: { from: Loaded<Found>; scope: View['scope'] }): VNode {
  const [shown, setShown] = useState(AT_FIRST);
  const more = (from.data?.items.length ?? 0) > shown ? () => setShown(shown + 3 * AT_FIRST) : undefined;
  const exports = Object.entries(EXPORTS).map(([format, label]) => (
    <a href={withQuery(`/api/highlights/${format}`, scope)} download>
      {label}
    </a>
  ));
  return (
    <Card
      title="Highlights"
      note={
        <>
          {from.data?.since && <span>Since {minute(from.data.since)}. Zoom in for earlier ones.</span>}
          {!!from.data?.items.length && exports}
        </>
      }
    >
      <Await from={{ ...from, more }}>
        {({ items }) =>
          items.length === 0 ? (
            <Empty title="No highlights in this range">
              One appears when many people speak at once, far above the usual pace.
            </Empty>
          ) : (
            <ol class="highlights">
              {[...items]
                .sort((a, b) => a.rank - b.rank)
                .slice(0, shown)
                .map((highlight) => (
                  <Moment highlight={highlight} shownStream={scope.stream} />
                ))}
            </ol>
          )
        }
      </Await>
    </Card>
  );
}

function Moment({ highlight, shownStream }: { highlight: Highlight; shownStream?: string }): VNode {
  const { rank, title, channel, start, end, offset, link, users, mood, emotes, videoId } = highlight;
  const stream = videoId ?? shownStream;
  return (
    <li>
      <div class="row">
        <strong title="From the start of the stream">{clock(offset)}</strong>
        {mood && <span class={`tag ${mood}`}>{mood}</span>}
        <span class="muted rank">#{rank}</span>
      </div>
      {title && (
        <b>
          <bdi>{title}</bdi>
        </b>
      )}
      <div class="muted">
        {plural(users, 'chatter')}
        {!isUndated(start) && ` · ${minute(start)}`}
      </div>
      {videoId && !shownStream && (
        <a href={linkToStream({ channel, id: videoId })}>
          <bdi>Video {videoId}</bdi>
        </a>
      )}
      <div class="row wrap">
        {emotes.map(({ emote, image }) => (
          <InlineEmote name={emote} image={image} />
        ))}
      </div>
      <div class="note">
        <a href={linkToMessages({ channel, stream, ...between(Date.parse(start), Date.parse(end)) })}>
          Read chat
        </a>
        {link && (
          <a href={link} target="_blank" rel="noreferrer">
            Watch
          </a>
        )}
      </div>
    </li>
  );
}
