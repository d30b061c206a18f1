import type { VNode } from 'preact';
import type { Burst } from '../../api/shapes.js';
import { exactPeriod, plural, second } from '../format.js';
import { currentChannel } from '../location.js';

/** A burst's size and time, and under All channels its place. `href` leads to its messages. */
export function BurstFacts({ burst, href }: { burst: Burst; href?: string }): VNode {
  const { messages, users, firstAt, lastAt, windowStart, windowEnd } = burst;
  const size = `${users === null ? 'At least ' : ''}${plural(messages, 'message')}`;
  const [from, to] = [firstAt ?? windowStart, lastAt ?? windowEnd];
  const { channel, channels } = burst;
  const place = !currentChannel() && channels > 0 && (channel ? `#${channel}` : plural(channels, 'channel'));
  return (
    <div class="note">
      <span>
        {href ? <a href={href}>{size}</a> : size}
        {!!users && ` from ${plural(users, 'user')}`}
        {place && (
          <>
            {' '}
            in <bdi>{place}</bdi>
          </>
        )}{' '}
        · {exactPeriod(from, to) || second(from)}
      </span>
    </div>
  );
}

export function Group({ name }: { name: string }): VNode | null {
  return name ? (
    <bdi class="tag group" title={name}>
      {name}
    </bdi>
  ) : null;
}
