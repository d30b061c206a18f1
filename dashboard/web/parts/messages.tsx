import type { VNode } from 'preact';
import type { Message, Page } from '../../api/shapes.js';
import { usePages } from '../api.js';
import { score, second } from '../format.js';
import { currentChannel, linkTo, path, type Query } from '../location.js';
import { Await, Empty } from './card.js';
import { InlineEmote } from './emote.js';

function hueOf(name: string): number {
  return [...name].reduce((hue, letter) => (hue * 31 + letter.codePointAt(0)!) % 360, 0);
}

function Text({ text, emotes }: Message): VNode {
  const byName = new Map(emotes.map((emote) => [emote.name, emote]));
  const words = text
    .split(/(\s+)/)
    .map((word) => (byName.has(word) ? <InlineEmote {...byName.get(word)!} /> : word));
  return <bdi class="text">{words}</bdi>;
}

/** `marked` names a user whose messages stand out. */
export function MessageList({ items, marked }: { items: Message[]; marked?: string }): VNode {
  return (
    <ol class="messages">
      {items.map((message) => {
        const { ts, user, channel, sentimentLabel: mood } = message;
        return (
          <li key={`${channel} ${message.id}`} class={user === marked ? 'marked' : undefined}>
            <div class="said">
              {user && (
                <a class="user" href={linkTo(path`/user/${user}`)} style={{ '--hue': hueOf(user) }}>
                  <bdi>{message.displayName ?? user}</bdi>
                </a>
              )}{' '}
              <Text {...message} />
            </div>
            <div class="about">
              {message.kind === 'notice' && <span class="tag">notice</span>}
              {message.profane && <span class="tag warning">profane</span>}
              {mood && mood !== 'neutral' && (
                <span class={`tag ${mood}`} title={mood}>
                  {score(message.sentiment)}
                </span>
              )}
              {channel && channel !== currentChannel() && (
                <a href={linkTo('/', { channel })}>
                  <bdi>#{channel}</bdi>
                </a>
              )}
              <time dateTime={ts}>{second(ts)}</time>
            </div>
          </li>
        );
      })}
    </ol>
  );
}

export function Messages({ from = '/api/messages', query }: { from?: string; query: Query }): VNode {
  return (
    <Await from={usePages<Page<Message>>(from, query)}>
      {({ items }) =>
        items.length > 0 ? (
          <MessageList items={items} />
        ) : (
          <Empty title="No messages match">Try a longer range, or fewer filters.</Empty>
        )
      }
    </Await>
  );
}
