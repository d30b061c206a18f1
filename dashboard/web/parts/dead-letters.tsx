import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { DeadLetter, Page } from '../../api/shapes.js';
import { usePages } from '../api.js';
import { count, second } from '../format.js';
import { changed, currentQuery } from '../location.js';
import { Await, Card, Empty } from './card.js';

/** The open letters, or those of the reason in the address. `total` is how many there are now. */
export function DeadLetters({ total }: { total: number }): VNode {
  const { stage, reason } = currentQuery();
  const letters = usePages<Page<DeadLetter>>('/api/dead_letters', { stage, reason, limit: 10 });
  // A rejected record is no message, and so refreshes nothing by itself.
  const listed = useRef(total);
  useEffect(() => {
    if (listed.current !== total) letters.reload();
    listed.current = total;
  }, [total]);
  const chip = reason && (
    <a class="tag chip" href={changed({ stage: null, reason: null })} title="Remove this filter">
      <bdi>{reason}</bdi> ×
    </a>
  );
  return (
    <Card title="Latest dead letters" note={chip}>
      <Await from={letters}>
        {({ items }) =>
          items.length > 0 ? items.map((letter) => <Letter {...letter} />) : <Empty title="None is open" />
        }
      </Await>
    </Card>
  );
}

function Letter({ ts, stage, file, line, reason, detail, text, truncated }: DeadLetter): VNode {
  return (
    <article class="entry letter">
      <div>
        <strong>
          <bdi>{reason}</bdi>
        </strong>{' '}
        {detail && <bdi class="muted">{detail}</bdi>}
        <div class="note">
          {file && <bdi>{line === null ? file : `${file}, line ${count(line)}`}</bdi>}
          <bdi>{stage}</bdi>
          <time dateTime={ts}>{second(ts)}</time>
        </div>
        <pre tabIndex={0}>
          {text}
          {truncated && <span class="tag">cut short</span>}
        </pre>
      </div>
    </article>
  );
}
